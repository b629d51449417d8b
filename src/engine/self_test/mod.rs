//! A device must reproduce the float64 reference, with every shader and in every mode, before it is trusted.

mod case;
mod prepared;
mod stored;

pub use case::TOLERANCE;

use super::backend::Backend;
use super::detrending::{Average, Detrending};
use super::stored::Encoding;
use crate::Result;

pub(super) fn self_test(backend: &dyn Backend) -> Result<()> {
    for order in 1..=3 {
        let plain = Detrending { order, ..Detrending::LINEAR };
        let overlapping = Detrending { integrate: true, overlap: 0.5, ..plain };
        prepared::test_fits(backend, plain)?;
        prepared::test_fits(backend, Detrending { average: Average::Mean, ..overlapping })?;
        prepared::test_powers(backend, overlapping)?;
        prepared::test_products(backend, overlapping)?;
    }
    for encoding in [Encoding::I16, Encoding::I32, Encoding::F32] {
        stored::test_epoch(backend, encoding)?;
        stored::test_channels(backend, encoding)?;
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::{Batch, Cpu, Job};

    /// A little wrong in one mode.
    struct Faulty(fn(&Job, Detrending) -> bool);

    impl Backend for Faulty {
        fn name(&self) -> String {
            "faulty".to_owned()
        }

        fn merge(&self, jobs: &[&Job]) -> Result<Batch> {
            let mut batch = Cpu::default().merge(jobs)?;
            if self.0(jobs[0], jobs[0].plan().detrending()) {
                batch.answers[0].iter_mut().skip(3).step_by(16).for_each(|sum| *sum *= 1.01);
            }
            Ok(batch)
        }
    }

    #[test]
    fn a_device_that_is_wrong_in_any_one_mode_fails() {
        let modes: [fn(&Job, Detrending) -> bool; 8] = [
            |_, mode| mode == Detrending::LINEAR,
            |_, mode| mode.order == 2,
            |_, mode| mode.order == 3 && mode.integrate,
            |_, mode| mode.is_half_overlapping(),
            |_, mode| mode.average == Average::Mean,
            |_, mode| mode.step(7) < 7,
            |job, mode| job.plan().powers().is_some() && mode.order == 2,
            |job, mode| job.products.is_some() && mode.order == 3,
        ];
        for mode in modes {
            assert!(self_test(&Faulty(mode)).unwrap_err().message.starts_with("the self-test gave "));
        }
        assert!(self_test(&Faulty(|_, _| false)).unwrap_err().message.contains("stored samples"));
    }
}
