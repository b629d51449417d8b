//! Rows as Parquet.

use std::collections::HashMap;
use std::fs::File;
use std::io;
use std::path::Path;
use std::sync::Arc;

use parquet::basic::{Compression, LogicalType, Repetition, Type as Physical};
use parquet::column::reader::{ColumnReader, get_typed_column_reader};
use parquet::data_type::{ByteArray, ByteArrayType, DataType, DoubleType, Int64Type};
use parquet::errors::{ParquetError, Result};
use parquet::file::properties::{EnabledStatistics, WriterProperties};
use parquet::file::reader::{FileReader, SerializedFileReader};
use parquet::file::writer::{SerializedFileWriter, SerializedRowGroupWriter};
use parquet::schema::types::Type;

use crate::table::{Cell, Row};

/// Rows are held in memory until there are this many. A round figure: larger groups read faster, and take more memory.
const ROWS_PER_GROUP: usize = 16_384;

/// One column's values, without the absent ones.
struct Values<T: DataType> {
    present: Vec<T::T>,
    /// 1 for each row that has a value, else 0: Parquet's definition levels.
    levels: Vec<i16>,
}

impl<T: DataType> Values<T> {
    fn new() -> Self {
        Self { present: Vec::new(), levels: Vec::new() }
    }

    fn push(&mut self, value: Option<T::T>) {
        self.levels.push(value.is_some().into());
        self.present.extend(value);
    }

    fn read(&mut self, reader: ColumnReader, rows: usize) -> Result<()> {
        let mut reader = get_typed_column_reader::<T>(reader);
        let (read, ..) = reader.read_records(rows, Some(&mut self.levels), None, &mut self.present)?;
        if read == rows { Ok(()) } else { Err(ParquetError::General("a column ends early".into())) }
    }

    fn retain(&mut self, kept: &[bool]) {
        let mut of_values = self.levels.iter().zip(kept).filter(|(level, _)| **level == 1).map(|(_, kept)| *kept);
        self.present.retain(|_| of_values.next() == Some(true));
        let mut of_rows = kept.iter();
        self.levels.retain(|_| of_rows.next() == Some(&true));
    }

    fn append(&mut self, other: &mut Self) {
        self.present.append(&mut other.present);
        self.levels.append(&mut other.levels);
    }

    /// Writes the group's next column.
    fn drain_into(&mut self, group: &mut SerializedRowGroupWriter<'_, File>) -> Result<()> {
        let mut writer = group.next_column()?.expect("the schema was made from the same blank row");
        writer.typed::<T>().write_batch(&self.present, Some(&self.levels), None)?;
        self.present.clear();
        self.levels.clear();
        writer.close()
    }
}

enum Column {
    Text(Values<ByteArrayType>),
    Integer(Values<Int64Type>),
    Number(Values<DoubleType>),
}

macro_rules! with_values {
    ($column:expr, $values:ident => $body:expr) => {
        match $column {
            Column::Text($values) => $body,
            Column::Integer($values) => $body,
            Column::Number($values) => $body,
        }
    };
}

/// Rows stored by column. The first column is the recording's path.
pub(super) struct Batch {
    paths: Values<ByteArrayType>,
    columns: Vec<Column>,
}

impl Batch {
    /// `blank` is a row without values, which gives the columns their names and types.
    fn empty(blank: &Row<'_>) -> Self {
        let column = |(_, cell): &(_, Cell<'_>)| match cell {
            Cell::Text(_) => Column::Text(Values::new()),
            Cell::Integer(_) => Column::Integer(Values::new()),
            Cell::Number(_) => Column::Number(Values::new()),
        };
        Self { paths: Values::new(), columns: blank.0.iter().map(column).collect() }
    }

    /// One recording's rows, which have the columns of `blank`.
    pub fn of<'a>(path: &str, blank: &Row<'_>, rows: impl Iterator<Item = Row<'a>>) -> Self {
        let mut batch = Self::empty(blank);
        let path = ByteArray::from(path);
        // A few names fill all the text cells, so they share their bytes.
        let mut texts = HashMap::new();
        for row in rows {
            batch.paths.push(Some(path.clone()));
            for (column, (name, cell)) in batch.columns.iter_mut().zip(row.0) {
                match (column, cell) {
                    (Column::Text(values), Cell::Text(text)) => values.push(
                        text.map(|text| texts.entry(text).or_insert_with_key(|text| ByteArray::from(&**text)).clone()),
                    ),
                    (Column::Integer(values), Cell::Integer(value)) => values.push(value),
                    (Column::Number(values), Cell::Number(value)) => values.push(value),
                    _ => unreachable!("{name} has another type in the blank row"),
                }
            }
        }
        batch
    }

    fn len(&self) -> usize {
        self.paths.levels.len()
    }
}

/// Writes one Parquet file.
pub(super) struct TableWriter {
    file: SerializedFileWriter<File>,
    blank: Row<'static>,
    waiting: Batch,
}

impl TableWriter {
    pub fn create(path: &Path, blank: &Row<'static>) -> io::Result<Self> {
        let mut properties = WriterProperties::builder()
            .set_compression(Compression::SNAPPY)
            .set_statistics_enabled(EnabledStatistics::Chunk)
            .set_offset_index_disabled(true);
        let mut fields = Vec::new();
        for (name, cell) in [("path", Cell::Text(None))].iter().chain(&blank.0) {
            let (physical, logical) = match cell {
                Cell::Text(_) => (Physical::BYTE_ARRAY, Some(LogicalType::String)),
                Cell::Integer(_) => (Physical::INT64, None),
                Cell::Number(_) => (Physical::DOUBLE, None),
            };
            // Fitted values never repeat, and do not compress.
            if physical == Physical::DOUBLE && *name != "start_s" {
                properties = properties
                    .set_column_dictionary_enabled((*name).into(), false)
                    .set_column_compression((*name).into(), Compression::UNCOMPRESSED);
            }
            let field = Type::primitive_type_builder(name, physical).with_logical_type(logical);
            fields.push(Arc::new(field.with_repetition(Repetition::OPTIONAL).build()?));
        }
        let schema = Type::group_type_builder("schema").with_fields(fields).build()?;
        let file = SerializedFileWriter::new(File::create(path)?, schema.into(), properties.build().into());
        Ok(Self { file: file.map_err(cause)?, blank: blank.clone(), waiting: Batch::empty(blank) })
    }

    pub fn push(&mut self, mut batch: Batch) -> io::Result<()> {
        self.waiting.paths.append(&mut batch.paths);
        for pair in self.waiting.columns.iter_mut().zip(&mut batch.columns) {
            match pair {
                (Column::Text(ours), Column::Text(theirs)) => ours.append(theirs),
                (Column::Integer(ours), Column::Integer(theirs)) => ours.append(theirs),
                (Column::Number(ours), Column::Number(theirs)) => ours.append(theirs),
                _ => unreachable!("both batches were made from one blank row"),
            }
        }
        if self.waiting.len() >= ROWS_PER_GROUP { self.write_group().map_err(cause) } else { Ok(()) }
    }

    /// Adds the rows of another file whose paths `keep` accepts.
    pub fn copy(&mut self, from: &Path, keep: &dyn Fn(&str) -> bool) -> io::Result<()> {
        let damaged = |error: ParquetError| super::damaged(from, cause(error));
        let source = SerializedFileReader::try_from(from).map_err(damaged)?;
        if source.metadata().file_metadata().schema_descr().columns() != self.file.schema_descr().columns() {
            return Err(super::damaged(from, "it has other columns"));
        }
        (0..source.num_row_groups())
            .try_for_each(|group| self.push(read_group(&source, group, &self.blank, keep).map_err(damaged)?))
    }

    pub fn bytes(&self) -> u64 {
        self.file.bytes_written() as u64
    }

    pub fn finish(mut self) -> io::Result<()> {
        if self.waiting.len() > 0 {
            self.write_group().map_err(cause)?;
        }
        self.file.finish().map_err(cause)?;
        self.file.inner().sync_all()
    }

    fn write_group(&mut self) -> Result<()> {
        let mut group = self.file.next_row_group()?;
        self.waiting.paths.drain_into(&mut group)?;
        for column in &mut self.waiting.columns {
            with_values!(column, values => values.drain_into(&mut group))?;
        }
        group.close().map(drop)
    }
}

fn read_group(source: &dyn FileReader, group: usize, blank: &Row<'_>, keep: &dyn Fn(&str) -> bool) -> Result<Batch> {
    let group = source.get_row_group(group)?;
    let mut batch = Batch::empty(blank);
    let rows = usize::try_from(group.metadata().num_rows())?;
    batch.paths.read(group.get_column_reader(0)?, rows)?;
    let mut kept = Vec::new();
    for run in batch.paths.present.chunk_by(|a, b| a == b) {
        kept.extend(std::iter::repeat_n(keep(run[0].as_utf8()?), run.len()));
    }
    batch.paths.retain(&kept);
    for (index, column) in batch.columns.iter_mut().enumerate() {
        with_values!(column, values => {
            values.read(group.get_column_reader(index + 1)?, rows)?;
            values.retain(&kept);
        });
    }
    Ok(batch)
}

/// The system's own error, such as a full disk, without Parquet's wrapping.
fn cause(error: ParquetError) -> io::Error {
    match error {
        ParquetError::External(inner) => io::Error::other(inner),
        other => other.into(),
    }
}
