//! Which of the service's calls a request is for.

use crate::service::Priority;
use crate::service::proto::analyzer_server::SERVICE_NAME;

named_enum! {
    /// The calls of `eegdfa.v1.Analyzer`.
    pub(super) enum Rpc {
        Analyze = "Analyze",
        AnalyzeStream = "AnalyzeStream",
        AnalyzeFile = "AnalyzeFile",
        Monitor = "Monitor",
        GetInfo = "GetInfo",
    }
}

impl Rpc {
    pub fn of(path: &str) -> Option<Self> {
        Self::from_name(path.strip_prefix('/')?.strip_prefix(SERVICE_NAME)?.strip_prefix('/')?)
    }

    /// Whether the call is one message each way, and not a stream.
    pub fn is_unary(self) -> bool {
        matches!(self, Self::Analyze | Self::GetInfo)
    }

    /// For a client that names none.
    pub fn default_priority(self) -> Priority {
        if matches!(self, Self::AnalyzeStream | Self::AnalyzeFile) { Priority::Bulk } else { Priority::Interactive }
    }
}
