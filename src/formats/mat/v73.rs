//! MAT v7.3, which is HDF5 behind a MAT header.
//!
//! A struct is a group, and any other array a data set whose axes are reversed. A cell array holds references to its
//! cells, and each field of a struct array holds references to its values.

use std::cell::Cell;
use std::rc::Rc;
use std::sync::Arc;

use hdf5_reader::group::Group;
use hdf5_reader::messages::HdfMessage;
use hdf5_reader::messages::layout::DataLayout;
use hdf5_reader::object_header::ObjectHeader;
use hdf5_reader::reference::read_object_references;
use hdf5_reader::{ByteOrder, Dataset, Datatype, Hdf5File, OpenOptions, RangeRequestStorage};

use super::array::{Array, Class, EachElement, LONGEST_TEXT, MOST_MEMBERS, Storage, StoredNumbers, too_many_members};
use super::chunks::{self, unreadable};
use crate::Result;
use crate::formats::fields;
use crate::formats::store::{Allowance, Encoding, Scalar, Source, Spool};

/// The most that is held of one chunk, or of one list of references. MATLAB's chunks have about 64 KiB.
const LARGEST_PIECE: usize = 16 << 20;
/// An array's description has some hundreds of bytes, and may hold up to 64 KiB of its values.
const LARGEST_HEADER: usize = 1 << 20;
const NUMERIC_CLASSES: [&str; 11] =
    ["double", "single", "logical", "int8", "int16", "int32", "int64", "uint8", "uint16", "uint32", "uint64"];

pub(super) fn variables(source: &Source) -> Result<Vec<(String, Array)>> {
    let reader = source.clone();
    let storage = RangeRequestStorage::new(source.len(), move |offset, count| {
        let bytes = (count <= 2 * LARGEST_PIECE).then(|| reader.bytes(offset, count as u64, "a piece").ok());
        bytes.flatten().ok_or_else(|| std::io::Error::from(std::io::ErrorKind::InvalidData).into())
    });
    // With no resolver among the options, links to other files are not followed.
    let options = OpenOptions::default()
        .with_chunk_cache_bytes(0)
        .with_max_chunk_bytes(LARGEST_PIECE)
        .with_max_read_bytes(LARGEST_PIECE)
        .with_max_object_header_bytes(LARGEST_HEADER);
    let hdf5 = Hdf5File::from_storage_with_options(Arc::new(storage), options).map_err(unreadable)?;
    let group = hdf5.root_group().map_err(unreadable)?;
    let root = Struct::new(File { source: source.clone(), hdf5, listed: Rc::default() }, group)?;
    root.field_names()?.into_iter().map(|name| Ok((name.clone(), root.field(&name)?))).collect()
}

#[derive(Clone)]
struct File {
    source: Source,
    hdf5: Hdf5File,
    /// The members of all the groups that were opened. Groups can hold one another, so each on its own bounds nothing.
    listed: Rc<Cell<usize>>,
}

impl File {
    /// Parsed anew each time, since the crate's cache would grow with the number of events.
    fn header(&self, address: u64) -> Result<ObjectHeader> {
        let sizes = self.hdf5.superblock();
        let (storage, offsets, lengths) = (self.hdf5.storage(), sizes.offset_size, sizes.length_size);
        ObjectHeader::parse_at_storage_with_limit(storage, address, offsets, lengths, LARGEST_HEADER)
            .map_err(unreadable)
    }

    /// What a reference leads to. A struct there is passed over, since no recording keeps anything in one.
    fn referenced(&self, address: u64) -> Result<Array> {
        match Values::at(self, address, None)? {
            Some(Values { layout: DataLayout::Chunked { .. }, shape, .. }) => Ok(Array::new(shape, Class::Other, ())),
            values => Ok(values.map_or_else(Array::empty, Values::into_array)),
        }
    }
}

fn attribute<'a>(header: &'a ObjectHeader, name: &str) -> Option<&'a [u8]> {
    header.messages.iter().find_map(|message| match message {
        HdfMessage::Attribute(attribute) if attribute.name == name => Some(&attribute.raw_data[..]),
        _ => None,
    })
}

fn matlab_class(header: &ObjectHeader) -> Option<String> {
    attribute(header, "MATLAB_class").map(fields::padded_text)
}

/// A group, and the names of the groups and of the data sets in it.
struct Struct {
    file: File,
    group: Group,
    groups: Vec<String>,
    data_sets: Vec<String>,
}

impl Struct {
    fn new(file: File, group: Group) -> Result<Self> {
        let (mut groups, data_sets) = group.member_names().map_err(unreadable)?;
        // `#refs#` and `#subsystem#` are MATLAB's own.
        groups.retain(|name| !name.starts_with('#'));
        file.listed.set(file.listed.get() + groups.len() + data_sets.len());
        if file.listed.get() > MOST_MEMBERS {
            return Err(too_many_members());
        }
        Ok(Self { file, group, groups, data_sets })
    }

    fn values(&self, name: &str) -> Result<Option<Values>> {
        if !self.data_sets.iter().any(|own| own == name) {
            return Ok(None);
        }
        let data_set = self.group.dataset(name).map_err(unreadable)?;
        Values::at(&self.file, data_set.address(), Some(data_set))
    }

    fn field(&self, name: &str) -> Result<Array> {
        if let Some(values) = self.values(name)? {
            return Ok(values.into_array());
        }
        let group = self.group.group(name).map_err(unreadable)?;
        // A sparse matrix is a group too.
        if matlab_class(&self.file.header(group.address())?).is_some_and(|class| class != "struct") {
            return Ok(Array::empty());
        }
        let inner = Self::new(self.file.clone(), group)?;
        let first = inner.data_sets.first().map(|name| inner.values(name)).transpose()?.flatten();
        let shape = first.filter(Values::is_field_of_array).map_or(vec![1, 1], |field| field.shape);
        Ok(Array::new(shape, Class::Struct, inner))
    }
}

impl Storage for Struct {
    fn field_names(&self) -> Result<Vec<String>> {
        let mut names = [&self.groups[..], &self.data_sets].concat();
        names.sort();
        Ok(names)
    }

    fn for_each(&self, names: &[&str], each: EachElement<'_>) -> Result<()> {
        let references = |name: &&str| {
            self.values(name)?.filter(Values::is_field_of_array).map(|field| field.references()).transpose()
        };
        let columns = names.iter().map(references).collect::<Result<Vec<_>>>()?;
        let Some(count) = columns.iter().flatten().map(Vec::len).max() else {
            let has = |name: &str| self.groups.iter().chain(&self.data_sets).any(|own| own == name);
            return each(
                names.iter().map(|name| has(name).then(|| self.field(name)).transpose()).collect::<Result<_>>()?,
            );
        };
        for index in 0..count {
            let addresses = columns.iter().map(|column| column.as_ref()?.get(index));
            let fields = addresses.map(|address| address.map(|&address| self.file.referenced(address)).transpose());
            each(fields.collect::<Result<_>>()?)?;
        }
        Ok(())
    }
}

/// A data set.
struct Values {
    file: File,
    /// In MATLAB's order.
    shape: Vec<u64>,
    class: Option<String>,
    is_empty: bool,
    datatype: Datatype,
    layout: DataLayout,
    /// The crate reads chunks only for a data set that it has opened by name.
    by_name: Option<Dataset>,
}

impl Values {
    /// `None` if the object there is no data set.
    fn at(file: &File, address: u64, by_name: Option<Dataset>) -> Result<Option<Self>> {
        let header = file.header(address)?;
        let class = matlab_class(&header);
        let is_empty = attribute(&header, "MATLAB_empty").is_some_and(|flag| flag.iter().any(|&byte| byte != 0));
        let (mut shape, mut datatype, mut layout) = (None, None, None);
        for message in header.messages {
            match message {
                HdfMessage::Dataspace(space) => shape = Some(Vec::from_iter(space.dims.into_iter().rev())),
                HdfMessage::Datatype(message) => datatype = Some(message.datatype),
                HdfMessage::DataLayout(message) => layout = Some(message.layout),
                _ => {}
            }
        }
        let (Some(shape), Some(datatype), Some(layout)) = (shape, datatype, layout) else { return Ok(None) };
        let values = Self { file: file.clone(), shape, class, is_empty, datatype, layout, by_name };
        // The crate misplaces the fields of the layout that early releases of MATLAB wrote. Its size then shows that.
        let size = match &values.layout {
            DataLayout::Compact { data } => data.len() as u64,
            &DataLayout::Contiguous { size, .. } => size,
            DataLayout::Chunked { .. } => 0,
        };
        if size > 0 && values.encoding().is_some_and(|encoding| values.length(encoding.width()) != size) {
            return Err(unreadable(()));
        }
        Ok(Some(values))
    }

    fn into_array(self) -> Array {
        let class = match self.class.as_deref() {
            Some("char") => Class::Text,
            Some("cell") => Class::Cell,
            class if self.encoding().is_some() && class.is_none_or(|class| NUMERIC_CLASSES.contains(&class)) => {
                Class::Numbers
            }
            _ => Class::Other,
        };
        // An empty array stores its shape in place of values.
        if self.is_empty && class != Class::Text {
            return Array::empty();
        }
        Array::new(if self.is_empty { vec![0, 0] } else { self.shape.clone() }, class, self)
    }

    fn is_field_of_array(&self) -> bool {
        self.class.is_none() && matches!(self.datatype, Datatype::Reference { .. })
    }

    fn encoding(&self) -> Option<Encoding> {
        use Scalar::{F32, F64, I8, I16, I32, I64, U8, U16, U32, U64};
        let (scalars, size, order): (&[Scalar], _, _) = match self.datatype {
            Datatype::FixedPoint { size, signed: true, byte_order } => (&[I8, I16, I32, I64], size, byte_order),
            Datatype::FixedPoint { size, signed: false, byte_order } => (&[U8, U16, U32, U64], size, byte_order),
            Datatype::FloatingPoint { size, byte_order } => (&[F32, F64], size, byte_order),
            _ => return None,
        };
        let scalar = *scalars.iter().find(|scalar| scalar.little().width() == u64::from(size))?;
        Some(Encoding { scalar, big_endian: order == ByteOrder::BigEndian })
    }

    /// The length of the values, if each has `width` bytes.
    fn length(&self, width: u64) -> u64 {
        self.shape.iter().fold(width, |bytes, &length| bytes.saturating_mul(length))
    }

    /// Where the first `count` bytes of a contiguous data set lie in the file.
    fn place(&self, address: u64, size: u64, count: u64) -> Result<std::ops::Range<u64>> {
        let start = address.saturating_add(self.file.hdf5.superblock().base_address);
        let end = start.saturating_add(count);
        if count <= size && end <= self.file.source.len() { Ok(start..end) } else { Err(unreadable(())) }
    }

    /// The first `count` bytes of a data set that is small enough to be held.
    fn bytes(&self, count: u64) -> Result<Vec<u8>> {
        let mut bytes = match (&self.layout, &self.by_name) {
            _ if count > LARGEST_PIECE as u64 => Vec::new(),
            (DataLayout::Compact { data }, _) => data.clone(),
            (&DataLayout::Contiguous { address, size }, _) => {
                self.file.source.bytes(self.place(address, size, count)?.start, count, "an array")?
            }
            (DataLayout::Chunked { .. }, Some(data_set)) => data_set.read_raw_bytes().map_err(unreadable)?,
            (DataLayout::Chunked { .. }, None) => Vec::new(),
        };
        bytes.truncate(count as usize);
        if bytes.len() as u64 == count { Ok(bytes) } else { Err(unreadable(())) }
    }

    fn references(&self) -> Result<Vec<u64>> {
        let width = self.file.hdf5.superblock().offset_size;
        read_object_references(&self.bytes(self.length(width.into()))?, width).map_err(unreadable)
    }
}

impl Storage for Values {
    fn numbers(&self, allowance: &Allowance) -> Result<Option<StoredNumbers>> {
        let Some(encoding) = self.encoding() else { return Ok(None) };
        let length = self.length(encoding.width());
        let (source, bytes) = match (&self.layout, &self.by_name) {
            (&DataLayout::Contiguous { address, size }, _) => {
                (self.file.source.clone(), self.place(address, size, length)?)
            }
            (DataLayout::Chunked { .. }, Some(data_set)) => {
                (chunks::joined(data_set, encoding.width(), allowance)?, 0..length)
            }
            _ => (Spool::holding(&self.bytes(length)?)?, 0..length),
        };
        Ok(Some(StoredNumbers { source, encoding, bytes }))
    }

    fn first_number(&self) -> Option<f64> {
        let encoding = self.encoding()?;
        encoding.first_value(&self.bytes(self.length(encoding.width()).min(encoding.width())).ok()?)
    }

    fn characters(&self) -> Option<String> {
        if self.is_empty {
            return Some(String::new());
        }
        let encoding = self.encoding()?;
        let bytes = self.bytes(self.length(encoding.width()).min(LONGEST_TEXT)).ok()?;
        let units = bytes.chunks(encoding.width() as usize).filter_map(|unit| encoding.first_value(unit));
        Some(String::from_utf16_lossy(&Vec::from_iter(units.map(|unit| unit as u16))))
    }

    fn cells(&self) -> Result<Vec<Array>> {
        self.references()?.into_iter().take(MOST_MEMBERS).map(|address| self.file.referenced(address)).collect()
    }
}
