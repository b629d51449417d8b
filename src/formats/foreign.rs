//! Formats that eegdfa recognises and does not read.

pub(super) const FLAC_WFDB: &str = "FLAC-coded WFDB signals (wfdb's wrsamp can write them again in format 16)";
