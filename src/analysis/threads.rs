//! Sharing work among the threads of the current pool.

use rayon::prelude::*;

use crate::Result;

/// On this thread where others could not help, since handing work to a pool costs a wake-up.
pub(super) fn each<T: Send, U: Send>(items: Vec<T>, work: impl Fn(T) -> Result<U> + Send + Sync) -> Result<Vec<U>> {
    if items.len() == 1 || rayon::current_num_threads() == 1 {
        items.into_iter().map(work).collect()
    } else {
        items.into_par_iter().map(work).collect()
    }
}
