//! A library for `LD_PRELOAD` that stops a process before each change to a file, until its test lets it go on.
//!
//! Standard input is a socket to the test. A byte goes out for each step, and a byte or the socket's end releases it.

use std::ffi::{c_char, c_int, c_void};
use std::fs::File;
use std::mem::{ManuallyDrop, transmute};
use std::os::fd::FromRawFd;
use std::os::unix::fs::MetadataExt;
use std::sync::LazyLock;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

const RTLD_NEXT: *mut c_void = -1isize as *mut c_void;
const MSG_NOSIGNAL: c_int = 0x4000;

unsafe extern "C" {
    fn dlsym(handle: *mut c_void, name: *const c_char) -> *mut c_void;
    fn send(socket: c_int, bytes: *const u8, len: usize, flags: c_int) -> isize;
    fn recv(socket: c_int, bytes: *mut u8, len: usize, flags: c_int) -> isize;
}

fn wait_for_test() {
    let was_interrupted = || std::io::Error::last_os_error().kind() == std::io::ErrorKind::Interrupted;
    let mut byte = 0;
    // SAFETY: each call is given one byte, which outlives it.
    unsafe {
        send(0, &byte, 1, MSG_NOSIGNAL);
        while recv(0, &mut byte, 1, 0) < 0 && was_interrupted() {}
    }
}

/// Writes to one file in a row are one step, so the steps do not depend on the lengths of results or buffers.
fn turns_to_another_file(descriptor: c_int) -> bool {
    static LAST_INODE: AtomicU64 = AtomicU64::new(0);
    // SAFETY: the caller is about to write to the descriptor, and it is not closed here.
    let metadata = ManuallyDrop::new(unsafe { File::from_raw_fd(descriptor) }).metadata();
    metadata.is_ok_and(|file| file.is_file() && (LAST_INODE.swap(file.ino(), Relaxed) != file.ino() || file.len() == 0))
}

macro_rules! steps {
    ($(fn $name:ident($($argument:ident: $type:ty),+) -> $output:ty $(where $condition:expr)?;)+) => {$(
        #[unsafe(no_mangle)]
        unsafe extern "C" fn $name($($argument: $type),+) -> $output {
            // SAFETY: the C library's function of this name has this signature.
            static ORIGINAL: LazyLock<unsafe extern "C" fn($($type),+) -> $output> = LazyLock::new(|| unsafe {
                transmute(dlsym(RTLD_NEXT, concat!(stringify!($name), "\0").as_ptr().cast()))
            });
            if true $(&& $condition)? {
                wait_for_test();
            }
            // SAFETY: the arguments are the caller's.
            unsafe { ORIGINAL($($argument),+) }
        }
    )+};
}

steps! {
    fn write(descriptor: c_int, bytes: *const c_void, len: usize) -> isize where turns_to_another_file(descriptor);
    fn rename(from: *const c_char, to: *const c_char) -> c_int;
    fn unlink(path: *const c_char) -> c_int;
    fn unlinkat(folder: c_int, path: *const c_char, flags: c_int) -> c_int;
}

/// Only a power cut could tell the difference, and hundreds of runs would wait for the disk.
#[unsafe(no_mangle)]
extern "C" fn fsync(_: c_int) -> c_int {
    0
}
