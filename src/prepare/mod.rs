//! From a recording to series that the engine can take.
