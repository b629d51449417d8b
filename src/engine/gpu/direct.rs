//! The host's side of the direct kernel: tasks for `direct.wgsl`, and their answers back.

use std::collections::BTreeMap;

use bytemuck::cast_slice;

use super::device::{Binding, Device, Launch, Stage};
use super::faults::check_visited;
use super::series::Series;
use super::shaders::{Answer, Point, Shader, Task, WORKGROUP};
use crate::Result;
use crate::engine::job::{profile, unit_for};
use crate::engine::polynomial::{Part, joined_rss};
use crate::engine::{Average, Job, Phases, Plan};

/// The points that one workgroup visits, which bounds its loops. A longer window is fitted in parts.
const TASK_POINTS: usize = 1 << 14;
const LAUNCH_TASKS: usize = 1 << 14;
/// A team grows only while each member keeps this many points.
const POINTS_PER_MEMBER: usize = 32;
/// Whole parts reach ±2^29, so a point's height above a line through two others fits an `i32`.
const WHOLE_RANGE: f64 = (1 << 28) as f64;

/// A task, before it has a place in a launch.
struct Planned {
    start: usize,
    size: usize,
    stride: usize,
    windows: usize,
    place: usize,
    /// For a part of a long window: the window's number and the part's.
    part: Option<(usize, usize)>,
}

/// What the host must remember of a task to use its answer.
struct Receipt {
    series: usize,
    planned: Planned,
    /// The series' units in one unit of a [`Point`].
    unit: f64,
    /// The height of the task's first point, which its weights are relative to.
    origin: f64,
}

#[derive(Default)]
struct Tables {
    points: Vec<Point>,
    tasks: Vec<Task>,
    receipts: Vec<Receipt>,
}

pub(super) fn add(
    device: &Device,
    launch_samples: usize,
    plan: &Plan,
    places: &[usize],
    series: &[Series<'_>],
    sums: &mut [Vec<f64>],
    phases: &mut Phases,
) -> Result<()> {
    if places.is_empty() {
        return Ok(());
    }
    let detrending = plan.detrending();
    let mut waiting =
        series.iter().enumerate().map(|(index, series)| Cursor::new(index, series, plan, places)).peekable();
    let launches = std::iter::from_fn(|| {
        let mut tables = Tables::default();
        while waiting.peek_mut().is_some_and(|cursor| cursor.fill(&mut tables, launch_samples, detrending.order)) {
            waiting.next();
        }
        (!tables.tasks.is_empty()).then_some(tables)
    });

    let mut long_windows: BTreeMap<(usize, usize, usize), BTreeMap<usize, Part>> = BTreeMap::new();
    let collect = |tables: Tables, words: &[u32]| {
        for (Receipt { series: index, planned, unit, origin }, answer) in
            tables.receipts.into_iter().zip(cast_slice::<_, Answer>(words))
        {
            check_visited(answer.visited, planned.windows * planned.size)?;
            let rss = f64::from(answer.rss) * unit * unit;
            if let Some((window, part)) = planned.part {
                let mut weights = answer.weights.map(|weight| f64::from(weight) * unit);
                let (climb, size) = (f64::from(answer.tilt) * unit, planned.size as f64);
                weights[0] += origin + climb * (size - 1.0) / 2.0;
                weights[1] += climb * size / 2.0;
                long_windows
                    .entry((index, planned.place, window))
                    .or_default()
                    .insert(part, Part { size: planned.size, weights, rss });
            } else {
                sums[series[index].job][series[index].first_sum + planned.place] += match detrending.average {
                    Average::Rms => rss,
                    Average::Mean => f64::from(answer.rms) * unit,
                };
            }
        }
        Ok(())
    };
    device.run_all(launches, Tables::launch, collect, phases)?;

    for ((index, place, _), parts) in long_windows {
        let rss = joined_rss(&parts.into_values().collect::<Vec<_>>(), detrending.order);
        sums[series[index].job][series[index].first_sum + place] += detrending.term(plan.sizes()[place], rss);
    }
    Ok(())
}

/// A series whose tasks are being dealt out to launches, in the order of their starts.
struct Cursor<'a> {
    series: usize,
    owner: &'a Job,
    heights: Vec<f64>,
    unit: f64,
    tasks: std::iter::Peekable<std::vec::IntoIter<Planned>>,
}

impl<'a> Cursor<'a> {
    fn new(series: usize, &Series { samples, owner, .. }: &Series<'a>, plan: &Plan, places: &[usize]) -> Self {
        let heights: Vec<f64> = profile(samples, plan.detrending().integrate).collect();
        let unit = unit_for(heights.iter().fold(0.0, |reach, height| height.abs().max(reach))) / WHOLE_RANGE;
        let mut tasks: Vec<_> = places.iter().flat_map(|&place| plan_size(plan, place, samples.len())).collect();
        tasks.sort_by_key(|task| task.start);
        Self { series, owner, heights, unit, tasks: tasks.into_iter().peekable() }
    }

    /// Moves tasks and their points into `tables` until it is full. Returns whether the series is done.
    fn fill(&mut self, tables: &mut Tables, capacity: usize, order: usize) -> bool {
        if self.owner.is_cancelled() {
            return true;
        }
        let first_point = tables.points.len();
        let first_sample = self.tasks.peek().map_or(0, |task| task.start);
        while let Some(planned) =
            self.tasks.next_if(|_| tables.points.len() < capacity && tables.tasks.len() < LAUNCH_TASKS)
        {
            let loaded = first_sample + tables.points.len() - first_point;
            let end = planned.start + (planned.windows - 1) * planned.stride + planned.size;
            tables.points.extend(self.heights[loaded..end.max(loaded)].iter().map(|height| {
                let whole = (height / self.unit) as i32;
                Point { whole, fraction: (height / self.unit - f64::from(whole)) as f32 }
            }));
            tables.tasks.push(Task {
                first_point: (first_point + planned.start - first_sample) as u32,
                size: planned.size as u32,
                stride: planned.stride as u32,
                windows: planned.windows as u32,
                team: 1 << (planned.size / POINTS_PER_MEMBER).clamp(1, WORKGROUP).ilog2(),
                order: order as u32,
            });
            let origin = self.heights[planned.start];
            tables.receipts.push(Receipt { series: self.series, planned, unit: self.unit, origin });
        }
        self.tasks.peek().is_none()
    }
}

fn plan_size(plan: &Plan, place: usize, series_len: usize) -> Vec<Planned> {
    let size = plan.sizes()[place];
    let (stride, count) = (plan.detrending().step(size), plan.detrending().count(size, series_len));
    if size <= TASK_POINTS {
        let per_task = TASK_POINTS / size;
        let run = |first: usize| Planned {
            start: first * stride,
            size,
            stride,
            windows: per_task.min(count - first),
            place,
            part: None,
        };
        return (0..count).step_by(per_task).map(run).collect();
    }
    let parts = size.div_ceil(TASK_POINTS);
    let part_of = |window: usize, part: usize| {
        let [from, to] = [part, part + 1].map(|edge| edge * size / parts);
        Planned {
            start: window * stride + from,
            size: to - from,
            stride: 0,
            windows: 1,
            place,
            part: Some((window, part)),
        }
    };
    (0..count).flat_map(|window| (0..parts).map(move |part| part_of(window, part))).collect()
}

impl Tables {
    fn launch(&self) -> Launch<'_> {
        let bindings = &[Binding::Input(0), Binding::Input(1), Binding::Output];
        Launch {
            inputs: vec![vec![cast_slice(&self.points)], vec![cast_slice(&self.tasks)]],
            scratch_bytes: 0,
            output_bytes: self.tasks.len() * size_of::<Answer>(),
            stages: vec![Stage { shader: Shader::Direct, bindings, workgroups: self.tasks.len() }],
        }
    }
}
