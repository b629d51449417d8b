// The merging kernel where only its sums are wanted. See `recorded.wgsl`.

fn record_sample(share: Share, window: u32, seen: u32, surprise: f32, weight: f32) {}

fn record_window(share: Share, stream: u32, window: u32, node: Node, made_of: Joined) {}
