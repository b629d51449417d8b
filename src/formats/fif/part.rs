//! One file of a FIF recording, after a walk through its tags.

use super::annotations::Annotations;
use super::info::Info;
use super::tags::{BLOCK_END, BLOCK_START, HEADER_BYTES, Tag, Tags};
use crate::formats::errors::{damaged, unsupported};
use crate::formats::fields;
use crate::formats::store::{Blocks, Scalar, Source};
use crate::{ErrorCode, Limits, Result};

// Kinds of block. Raw data come plain, as processed, or recorded with active shielding.
const RAW_DATA: [i32; 3] = [102, 112, 119];
const REFERENCE: i32 = 118;
const EPOCHS: i32 = 373;
// Kinds of tag.
const FIRST_SAMPLE: i32 = 208;
const BUFFER: i32 = 300;
const SKIPPED_BUFFERS: i32 = 301;
const SKIPPED_SAMPLES: i32 = 303;
/// Each change of the buffers' length and each skip takes some memory. A real file has a few.
const MOST_STRETCHES: usize = 1 << 17;

/// What a file says of the one before or after it.
#[derive(Default)]
pub(super) struct Link {
    pub name: String,
}

/// Buffers without a skip between them.
pub(super) struct Stretch {
    /// The samples that were not recorded before it.
    pub skipped: u64,
    pub blocks: Blocks,
}

#[derive(Default)]
pub(super) struct Part {
    pub info: Info,
    pub annotations: Annotations,
    /// Counted from the start of the acquisition.
    pub first_sample: Option<f64>,
    pub scalar: Option<Scalar>,
    pub stretches: Vec<Stretch>,
    pub previous: Option<Link>,
    pub next: Option<Link>,
    pub has_blocks: bool,
    pub has_raw_data: bool,
    pub has_epochs: bool,
    pub is_cut: bool,
    /// Buffers and samples that were skipped since the last buffer.
    skips: [u64; 2],
    /// The role and the name in the reference that is being read.
    link: (f64, Link),
}

impl Part {
    pub fn read(source: &Source, limits: &Limits) -> Result<Self> {
        let (mut part, mut tags) = (Self::default(), Tags::of(source));
        while let Some(tag) = tags.next(BUFFER)? {
            part.info.note(&tag, limits)?;
            part.annotations.note(&tag);
            part.has_blocks |= tag.kind == BLOCK_START;
            match (tag.block, tag.kind) {
                (block, _) if RAW_DATA.contains(&block) => part.note_raw_data(&tag)?,
                (EPOCHS, _) => part.has_epochs = true,
                (REFERENCE, 115) => part.link.0 = tag.number()?,
                (REFERENCE, 118) => part.link.1.name = tag.text()?,
                (REFERENCE, BLOCK_END) => match std::mem::take(&mut part.link) {
                    (1.0, link) => part.previous = Some(link),
                    (2.0, link) => part.next = Some(link),
                    _ => {}
                },
                _ => {}
            }
        }
        part.is_cut = tags.is_within_block();
        Ok(part)
    }

    fn note_raw_data(&mut self, tag: &Tag) -> Result<()> {
        let count = || fields::whole(tag.number()?).filter(|&count| count < 1 << 31).ok_or_else(|| tag.misfit());
        match tag.kind {
            BLOCK_START if self.has_raw_data => return Err(unsupported("FIF files with several blocks of raw data")),
            BLOCK_START => self.has_raw_data = true,
            FIRST_SAMPLE if self.stretches.is_empty() => self.first_sample = Some(tag.number()?),
            SKIPPED_BUFFERS => self.skips[0] = self.skips[0].saturating_add(count()?),
            SKIPPED_SAMPLES => self.skips[1] = self.skips[1].saturating_add(count()?),
            BUFFER => self.add_buffer(tag)?,
            _ => {}
        }
        Ok(())
    }

    fn add_buffer(&mut self, tag: &Tag) -> Result<()> {
        let scalar = tag.scalar().ok_or_else(|| unsupported("FIF files whose samples are complex or packed"))?;
        if *self.scalar.get_or_insert(scalar) != scalar {
            return Err(damaged("the buffers of samples differ in type"));
        }
        let frame_bytes = self.info.layout()?.0 as u64 * scalar.big().width();
        let bytes = tag.data.end - tag.data.start;
        if !bytes.is_multiple_of(frame_bytes) && !tag.is_cut {
            return Err(damaged(format!("the buffer at byte {} does not fit the number of channels", tag.data.start)));
        }
        let (start, frames) = (tag.data.start, bytes / frame_bytes);
        if frames == 0 {
            return Ok(());
        }
        let last = self.stretches.last_mut().map(|stretch| &mut stretch.blocks);
        // A file's last buffer may be shorter than those that were skipped before it.
        let whole_buffer = last.as_ref().map_or(frames, |blocks| blocks.frames_each.max(frames));
        let [buffers, samples] = std::mem::take(&mut self.skips);
        let skipped = buffers.saturating_mul(whole_buffer).saturating_add(samples);
        if let Some(blocks) = last.filter(|blocks| skipped == 0 && blocks.frames_each == frames) {
            // Other tags may lie between the buffers, so the second one sets the distance.
            if blocks.count == 1 && start > blocks.start {
                blocks.stride = start - blocks.start;
            }
            if start == blocks.start + blocks.count * blocks.stride {
                blocks.count += 1;
                return Ok(());
            }
        }
        if self.stretches.len() == MOST_STRETCHES {
            let message = format!("a FIF file may have {MOST_STRETCHES} skips and changes of buffer size at most");
            return Err(ErrorCode::LimitExceeded.because(message));
        }
        let blocks = Blocks { start, stride: HEADER_BYTES + bytes, count: 1, frames_each: frames };
        self.stretches.push(Stretch { skipped, blocks });
        Ok(())
    }
}
