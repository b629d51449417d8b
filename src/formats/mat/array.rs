//! An array of either version of the format. It is kept as its place in the file, and read only when asked for.

use std::ops::Range;
use std::rc::Rc;

use crate::formats::store::{Allowance, Encoding, Source};
use crate::{Error, ErrorCode, Result};

/// The most variables, fields or cells that are held at once. A workspace has some dozens.
pub(crate) const MOST_MEMBERS: usize = 10_000;
/// The most that is read of a text, a shape or a list of field names.
pub(super) const LONGEST_TEXT: u64 = 64 << 10;

pub(crate) fn too_many_members() -> Error {
    ErrorCode::LimitExceeded.because(format!("a MAT file may have {MOST_MEMBERS} variables and fields at most"))
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Class {
    /// Real and not sparse.
    Numbers,
    Text,
    Struct,
    Cell,
    Other,
}

/// A numeric array's values, in column order.
pub(crate) struct StoredNumbers {
    pub source: Source,
    pub encoding: Encoding,
    pub bytes: Range<u64>,
}

/// Takes the fields of one element of a struct array.
pub(super) type EachElement<'a> = &'a mut dyn FnMut(Vec<Option<Array>>) -> Result<()>;

/// How a version of the format holds an array. Each method is called only for the class that it suits.
pub(super) trait Storage {
    /// `None` unless it is compressed as a whole.
    fn unpacked(&self, _: &Allowance) -> Result<Option<Array>> {
        Ok(None)
    }
    fn numbers(&self, _: &Allowance) -> Result<Option<StoredNumbers>> {
        Ok(None)
    }
    fn first_number(&self) -> Option<f64> {
        None
    }
    /// In column order.
    fn characters(&self) -> Option<String> {
        None
    }
    /// The first [`MOST_MEMBERS`].
    fn cells(&self) -> Result<Vec<Array>> {
        Ok(Vec::new())
    }
    fn field_names(&self) -> Result<Vec<String>> {
        Ok(Vec::new())
    }
    fn for_each(&self, _names: &[&str], _: EachElement<'_>) -> Result<()> {
        Ok(())
    }
}

/// What an empty array holds.
impl Storage for () {}

/// A variable, or a field or cell of one.
#[derive(Clone)]
pub(crate) struct Array {
    pub shape: Vec<u64>,
    pub class: Class,
    storage: Rc<dyn Storage>,
}

impl Array {
    pub(super) fn new(shape: Vec<u64>, class: Class, storage: impl Storage + 'static) -> Self {
        Self { shape, class, storage: Rc::new(storage) }
    }

    pub(super) fn empty() -> Self {
        Self::new(vec![0, 0], Class::Other, ())
    }

    fn as_class(&self, class: Class) -> &dyn Storage {
        if self.class == class { &*self.storage } else { &() }
    }

    pub fn elements(&self) -> u64 {
        self.shape.iter().fold(1, |count, &length| count.saturating_mul(length))
    }

    pub fn unpacked(&self, allowance: &Allowance) -> Result<Self> {
        Ok(self.storage.unpacked(allowance)?.unwrap_or_else(|| self.clone()))
    }

    pub fn numbers(&self, allowance: &Allowance) -> Result<Option<StoredNumbers>> {
        self.as_class(Class::Numbers).numbers(allowance)
    }

    /// The first value, if it is finite.
    pub fn number(&self) -> Option<f64> {
        self.as_class(Class::Numbers).first_number().filter(|value| value.is_finite())
    }

    pub fn text(&self) -> Option<String> {
        self.as_class(Class::Text).characters().map(|text| trimmed(&text))
    }

    /// The rows of a matrix of characters, or the texts of a cell array that holds nothing else.
    pub fn texts(&self) -> Result<Option<Vec<String>>> {
        if self.class == Class::Cell {
            return Ok(self.storage.cells()?.iter().map(Self::text).collect());
        }
        let Some(text) = self.as_class(Class::Text).characters() else { return Ok(None) };
        let characters = Vec::from_iter(text.chars());
        let rows = (self.shape.first().copied().unwrap_or(0) as usize).min(characters.len());
        Ok(Some((0..rows).map(|row| trimmed(&String::from_iter(characters[row..].iter().step_by(rows)))).collect()))
    }

    /// Calls `each` with these fields of every element of a struct array. Anything else has no elements.
    pub fn for_each<const N: usize>(
        &self,
        names: [&str; N],
        mut each: impl FnMut([Option<Self>; N]) -> Result<()>,
    ) -> Result<()> {
        self.as_class(Class::Struct)
            .for_each(&names, &mut |mut fields| each(std::array::from_fn(|index| fields[index].take())))
    }

    /// These fields of a single struct.
    pub fn fields<const N: usize>(&self, names: [&str; N]) -> Result<[Option<Self>; N]> {
        let mut first = None;
        self.for_each(names, |element| {
            first.get_or_insert(element);
            Ok(())
        })?;
        Ok(first.unwrap_or([const { None }; N]))
    }

    /// All the fields of a single struct, with their names.
    pub fn members(&self) -> Result<Vec<(String, Self)>> {
        let storage = self.as_class(Class::Struct);
        let names = storage.field_names()?;
        if names.len() > MOST_MEMBERS {
            return Err(too_many_members());
        }
        let mut first = None;
        storage.for_each(&Vec::from_iter(names.iter().map(String::as_str)), &mut |fields| {
            first.get_or_insert(fields);
            Ok(())
        })?;
        Ok(names.into_iter().zip(first.unwrap_or_default()).filter_map(|(name, field)| Some((name, field?))).collect())
    }
}

fn trimmed(text: &str) -> String {
    text.trim_matches([' ', '\0']).to_owned()
}
