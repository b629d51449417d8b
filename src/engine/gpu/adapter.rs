//! The graphics adapters on this machine.

use std::fmt;

/// A graphics adapter that has not been opened.
#[derive(Clone, Debug)]
pub struct Adapter {
    pub(super) handle: wgpu::Adapter,
    info: wgpu::AdapterInfo,
}

impl Adapter {
    /// Every adapter that can compute, fastest kind first.
    pub fn all() -> Vec<Self> {
        let mut descriptor = wgpu::InstanceDescriptor::new_without_display_handle();
        descriptor.flags = wgpu::InstanceFlags::empty();
        let descriptor = descriptor.with_env();
        let backends = descriptor.backends;
        let mut adapters: Vec<Self> = pollster::block_on(wgpu::Instance::new(descriptor).enumerate_adapters(backends))
            .into_iter()
            .filter(|handle| wgpu::Limits::default().check_limits(&handle.limits()))
            .map(|handle| Self { info: handle.get_info(), handle })
            .collect();
        adapters
            .sort_by_key(|adapter| (adapter.is_software(), adapter.info.device_type != wgpu::DeviceType::DiscreteGpu));

        // Windows offers each card through both Vulkan and DirectX; keep one interface to it.
        let listed = adapters.clone();
        adapters.retain(|adapter| {
            let same_model =
                |other: &&Self| (other.info.vendor, other.info.device) == (adapter.info.vendor, adapter.info.device);
            listed.iter().find(same_model).is_none_or(|first| first.info.backend == adapter.info.backend)
        });
        adapters
    }

    /// Whether the shaders would run on the processor, as with lavapipe or WARP.
    pub fn is_software(&self) -> bool {
        self.info.device_type == wgpu::DeviceType::Cpu
    }

    /// The same adapter from a fresh listing, which a driver reset makes necessary.
    pub(in crate::engine) fn found_again(&self) -> Option<Self> {
        let identity = |info: &wgpu::AdapterInfo| (info.name.clone(), info.backend, info.device_pci_bus_id.clone());
        Self::all().into_iter().find(|other| identity(&other.info) == identity(&self.info))
    }
}

impl fmt::Display for Adapter {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let kind = if self.is_software() { "software" } else { "hardware" };
        write!(formatter, "{} [{}, {kind}]", self.info.name, self.info.backend)
    }
}
