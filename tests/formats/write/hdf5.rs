//! The oldest structures of HDF5, which are those that MATLAB writes.

use super::{encoded, zlib};

const UNDEFINED: u64 = u64::MAX;
const USER_BLOCK: usize = 512;
const SUPERBLOCK: usize = 96;
const LINKS_PER_NODE: usize = 16;

/// The file from its superblock on. Addresses count from there.
pub struct Hdf5(Vec<u8>);

fn words(values: &[u64]) -> Vec<u8> {
    values.iter().flat_map(|value| value.to_le_bytes()).collect()
}

fn padded(bytes: &[u8]) -> Vec<u8> {
    let mut bytes = bytes.to_vec();
    bytes.resize(bytes.len().next_multiple_of(8), 0);
    bytes
}

fn dataspace(sides: &[u64]) -> Vec<u8> {
    [vec![1, sides.len() as u8, 0, 0, 0, 0, 0, 0], words(sides)].concat()
}

fn datatype(kind: &str) -> Vec<u8> {
    match kind {
        "f4" => vec![0x11, 0x20, 31, 0, 4, 0, 0, 0, 0, 0, 32, 0, 23, 8, 0, 23, 127, 0, 0, 0],
        "f8" => vec![0x11, 0x20, 63, 0, 8, 0, 0, 0, 0, 0, 64, 0, 52, 11, 0, 52, 255, 3, 0, 0],
        "u2" => vec![0x10, 0, 0, 0, 2, 0, 0, 0, 0, 0, 16, 0],
        _ => vec![0x17, 0, 0, 0, 8, 0, 0, 0],
    }
}

/// The message that gives an object its MATLAB class, unless that is empty.
fn class_message(class: &str) -> Option<(u16, Vec<u8>)> {
    let text_type = [0x13, 0, 0, 0, class.len() as u8, 0, 0, 0];
    let parts: [&[u8]; 5] =
        [&[1, 0, 13, 0, 8, 0, 8, 0], &padded(b"MATLAB_class\0"), &text_type, &dataspace(&[]), class.as_bytes()];
    (!class.is_empty()).then(|| (12, parts.concat()))
}

impl Hdf5 {
    pub fn new() -> Self {
        Self(vec![0; SUPERBLOCK])
    }

    fn add(&mut self, bytes: &[u8]) -> u64 {
        let address = self.0.len() as u64;
        self.0.extend(padded(bytes));
        address
    }

    fn object(&mut self, messages: Vec<(u16, Vec<u8>)>) -> u64 {
        let framed = |(kind, body): &(u16, Vec<u8>)| {
            [words(&[u64::from(*kind) | (padded(body).len() as u64) << 16]), padded(body)].concat()
        };
        let body = Vec::from_iter(messages.iter().flat_map(framed));
        self.add(&[words(&[1 | (messages.len() as u64) << 16 | 1 << 32, body.len() as u64]), body].concat())
    }

    fn tree(&mut self, kind: u8, children: usize, entries: &[u8]) -> u64 {
        self.add(&[&b"TREE"[..], &[kind, 0, children as u8, 0], &words(&[UNDEFINED; 2]), entries].concat())
    }

    pub fn group(&mut self, mut links: Vec<(String, u64)>, class: &str) -> u64 {
        links.sort();
        let (mut names, mut entries) = (vec![0; 8], vec![0]);
        for some in links.chunks(LINKS_PER_NODE) {
            let (mut node, mut last_name) = ([&b"SNOD"[..], &[1, 0, some.len() as u8, 0]].concat(), 0);
            for (name, address) in some {
                last_name = names.len() as u64;
                names.extend(padded(format!("{name}\0").as_bytes()));
                node.extend(words(&[last_name, *address, 0, 0, 0]));
            }
            entries.extend([self.add(&node), last_name]);
        }
        let tree = self.tree(0, entries.len() / 2, &words(&entries));
        let names_at = self.add(&names);
        let heap = self.add(&[&b"HEAP\0\0\0\0"[..], &words(&[names.len() as u64, 1, names_at])].concat());
        self.object([(17, words(&[tree, heap]))].into_iter().chain(class_message(class)).collect())
    }

    /// `shape` is MATLAB's. Few values lie in the header, and others in one piece or in compressed chunks.
    pub fn data_set(&mut self, shape: &[usize], kind: &str, values: &[f64], class: &str, chunked: bool) -> u64 {
        let sides = Vec::from_iter(shape.iter().rev().map(|&side| side as u64));
        let bytes = encoded(values, &format!("<{kind}"));
        let mut messages = vec![(1, dataspace(&sides)), (3, datatype(kind))];
        if chunked {
            messages.push((11, vec![1, 1, 0, 0, 0, 0, 0, 0, 1, 0, 0, 0, 0, 0, 1, 0, 3, 0, 0, 0, 0, 0, 0, 0]));
            messages.push((8, self.chunks(&sides, &bytes, bytes.len() / values.len())));
        } else if bytes.len() <= 16 {
            messages.push((8, [&[3, 0, bytes.len() as u8, 0], &bytes[..]].concat()));
        } else {
            messages.push((8, [vec![3, 1], words(&[self.add(&bytes), bytes.len() as u64])].concat()));
        }
        self.object(messages.into_iter().chain(class_message(class)).collect())
    }

    /// Cuts each axis in two, with a second chunk that reaches past its end. Gives the layout message.
    fn chunks(&mut self, sides: &[u64], bytes: &[u8], width: usize) -> Vec<u8> {
        let every_index = |sides: &[u64]| {
            let longer = |indices: Vec<Vec<u64>>, &side: &u64| {
                indices.iter().flat_map(|index| (0..side).map(move |at| [&index[..], &[at]].concat())).collect()
            };
            sides.iter().fold(vec![Vec::new()], longer)
        };
        let chunk = Vec::from_iter(sides.iter().map(|side| side / 2 + 1));
        let corners = every_index(&Vec::from_iter(sides.iter().zip(&chunk).map(|(side, step)| side.div_ceil(*step))));
        let mut entries = Vec::new();
        for corner in &corners {
            let corner = Vec::from_iter(corner.iter().zip(&chunk).map(|(at, step)| at * step));
            let value = |within: &Vec<u64>| {
                let mut axes = within.iter().zip(&corner).zip(sides);
                let place = axes.try_fold(0, |place, ((a, b), side)| (a + b < *side).then_some(place * side + a + b));
                place.map_or(vec![0x7f; width], |place| bytes[place as usize * width..][..width].to_vec())
            };
            let packed = zlib(&Vec::from_iter(every_index(&chunk).iter().flat_map(value)));
            entries.extend([&[packed.len() as u64], &corner[..], &[0, self.add(&packed)]].concat());
        }
        entries.extend([&[0], &Vec::from_iter(chunk.iter().map(|step| 2 * step))[..], &[0]].concat());
        let tree = self.tree(1, corners.len(), &words(&entries));
        let steps = Vec::from_iter(chunk.iter().map(|&step| step as f64).chain([width as f64]));
        [vec![3, 2, steps.len() as u8], words(&[tree]), encoded(&steps, "<u4")].concat()
    }

    /// The whole file, with `header` in its user block and `links` in its root.
    pub fn behind(mut self, mut header: Vec<u8>, links: Vec<(String, u64)>) -> Vec<u8> {
        let root = self.group(links, "");
        let sizes = [0, 0, 0, 0, 0, 8, 8, 0, LINKS_PER_NODE as u8 / 2, 0, 16, 0, 0, 0, 0, 0];
        let end = (USER_BLOCK + self.0.len()) as u64;
        let addresses = words(&[USER_BLOCK as u64, UNDEFINED, end, UNDEFINED, 0, root, 0, 0, 0]);
        self.0[..SUPERBLOCK].copy_from_slice(&[&b"\x89HDF\r\n\x1a\n"[..], &sizes, &addresses].concat());
        header.resize(USER_BLOCK, 0);
        [header, self.0].concat()
    }
}
