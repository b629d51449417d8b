// From stored samples, second stage. An invocation takes the mean of an epoch's usable reference rows at one time.

@group(0) @binding(2) var<storage, read> channels: array<Channel>;
@group(0) @binding(3) var<storage, read_write> samples: array<f32>;
@group(0) @binding(4) var<storage, read_write> references: array<f32>;
// One for each workgroup.
@group(0) @binding(5) var<storage, read_write> stamps: array<u32>;

@compute @workgroup_size(WORKGROUP)
fn main(@builtin(workgroup_id) group: vec3u, @builtin(local_invocation_index) thread: u32) {
    let epoch = group.x / groups_per_row();
    let time = group.x % groups_per_row() * WORKGROUP + thread;
    if time >= sheet.len {
        return;
    }
    var sum = 0.0;
    var usable = 0u;
    var stamped = 0u;
    for (var channel = 0u; channel < sheet.channels; channel++) {
        let row = epoch * sheet.channels + channel;
        stamped += u32(rows[row].stamp == early_stamp());
        if channels[channel].in_reference == 1 && rows[row].verdict == USABLE {
            sum += samples[row * sheet.len + time];
            usable++;
        }
    }
    references[epoch * sheet.len + time] = sum / f32(max(usable, 1));
    if thread == 0 {
        stamps[group.x] = select(0, sheet.serial, stamped == sheet.channels);
    }
}
