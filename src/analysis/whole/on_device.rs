//! The sums of whole channels: on a device from their stored samples where that pays, and otherwise on the host.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::{Duration, Instant};

use super::channels::{ChannelOutcome, ChannelTask, WholeAnalysis};
use super::curve::CurveFitter;
use super::sums::WindowSums;
use crate::analysis::context::{Context, Usage};
use crate::analysis::threads::each;
use crate::engine::stored::{Goal, Recipe, StoredFigures};
use crate::engine::{Errand, Load, RESOLUTION, RowWriter};
use crate::prepare::channels_on_device::DeviceChannels;
use crate::result::Excluded;
use crate::{BackendKind, Result};

type Done<T> = (Vec<ChannelOutcome<T>>, Usage);

enum Dealt<'a, T> {
    Done(Done<T>),
    /// With the time that reading them took.
    Sent(&'a [usize], Errand<StoredFigures>, Duration),
}

impl WholeAnalysis<'_> {
    /// As [`WholeAnalysis::each_channel`], for a preset that needs only a channel's name, index and sums.
    pub fn each_channels_sums<T: Send>(
        &mut self,
        fitter: &CurveFitter,
        figures: impl Fn(&str, u32, WindowSums) -> T + Sync,
    ) -> Result<(Vec<T>, Vec<Excluded>)> {
        let analyze = |ChannelTask { name, index, series, engine, usage }: ChannelTask<'_>| {
            Ok(figures(name, index, fitter.sums(series, engine, usage)?))
        };
        let Some((channels, recipe, most)) = self.device(fitter) else { return self.each_channel(analyze) };
        let loader = self.loader()?;
        let on_host = |group: &[usize]| self.analyze_group(&loader, group, analyze);
        let undealt = AtomicUsize::new(self.context.selection.chosen.len());
        // No thread waits for a device until all groups are dealt, so the cores and the devices work together.
        let dealt = self.in_groups(most, |group| {
            let started = Instant::now();
            let others = undealt.fetch_sub(group.len(), Ordering::Relaxed) - group.len();
            let other_jobs = others as f64 / (group.len() * rayon::current_num_threads()) as f64;
            if let Some(reservation) = self.engine.reserve(&recipe, group.len(), other_jobs)?
                && let Some(errand) =
                    reservation.send(|write: RowWriter<'_>| channels.write(self.engine, group, write), Vec::new())?
            {
                return Ok(Dealt::Sent(group, errand, started.elapsed()));
            }
            let done = on_host(group)?;
            self.engine.note_cpu(Load::of_epochs(&recipe, group.len()), started.elapsed());
            Ok(Dealt::Done(done))
        })?;

        let receive = |group: &[usize], errand: Errand<StoredFigures>, took: Duration| {
            let Some(answer) = errand.wait()? else { return on_host(group) };
            let mut usage = Usage { elapsed: took + answer.queued + answer.computed, ..Usage::of(&answer) };
            let lengths = vec![recipe.rows.len; 1 + usize::from(fitter.both_ends)];
            let mut outcomes = Vec::new();
            for ((&index, row), values) in group.iter().zip(&answer.values.rows).zip(&answer.values.sums) {
                if let Some((unit, flaws)) = channels.judge(index, row) {
                    let mut sums = WindowSums::new(&fitter.plan, unit, RESOLUTION * unit);
                    sums.add(&fitter.plan, values, &lengths, unit);
                    outcomes
                        .push(Ok((figures(&self.recording.header().channels[index].name, index as u32, sums), flaws)));
                } else {
                    let (redone, more) = on_host(&[index])?;
                    outcomes.extend(redone);
                    usage.add(more);
                }
            }
            Ok((outcomes, usage))
        };
        let done = each(dealt, |dealt| match dealt {
            Dealt::Done(done) => Ok(done),
            Dealt::Sent(group, errand, took) => receive(group, errand, took),
        })?;
        Ok(self.gathered(done))
    }

    /// With the channels that one job may have. `None` without a device, and for what stays on the host.
    fn device(&self, fitter: &CurveFitter) -> Option<(DeviceChannels<'_>, Arc<Recipe>, usize)> {
        if self.engine.backend() == BackendKind::Cpu {
            return None;
        }
        let Context { selection, settings, .. } = &self.context;
        let channels = DeviceChannels::new(self.recording, selection, &self.stretches, settings.notch_hz)?;
        let goal = Goal::Sums { from_both_ends: fitter.both_ends };
        let recipe = Arc::new(Recipe { rows: channels.preparation(), plan: Arc::clone(&fitter.plan), goal });
        let most = self.engine.most_stored_epochs(&recipe);
        (most > 0).then_some((channels, recipe, most))
    }
}
