//! The adapter, the compiled shader, and buffers to and from it.

use std::fmt::Display;
use std::sync::{Arc, OnceLock, mpsc};

use pdit_model::{BackendError, arithmetic, multiplier};
use wgpu::{BufferBindingType, BufferUsages};

use super::image::Parameters;
use super::registers;

const WORKGROUP_SIZE: u32 = 64;
/// No buffer is larger, so that the shader's indices fit 32 bits with room to spare.
const MAX_BUFFER_BYTES: u64 = 1 << 31;

/// The types of the shader's bindings, in order.
const BINDINGS: [BufferBindingType; 7] = {
    const WRITTEN: BufferBindingType = BufferBindingType::Storage { read_only: false };
    let (uniform, read) =
        (BufferBindingType::Uniform, BufferBindingType::Storage { read_only: true });
    [uniform, uniform, read, WRITTEN, WRITTEN, WRITTEN, WRITTEN]
};
/// The binding that moves from one color group to the next.
const GROUP_BINDING: u32 = 0;
const GROUP_BYTES: u64 = 16;

#[derive(Debug)]
pub struct Device {
    pub info: wgpu::AdapterInfo,
    pub update: wgpu::ComputePipeline,
    pub reprice: wgpu::ComputePipeline,
    pub control: wgpu::ComputePipeline,
    pub keep: wgpu::ComputePipeline,
    device: wgpu::Device,
    queue: wgpu::Queue,
    limits: wgpu::Limits,
    layout: wgpu::BindGroupLayout,
    /// The first error that wgpu reported. It would panic if nothing listened.
    error: Arc<OnceLock<String>>,
}

fn failure(cause: impl Display) -> BackendError {
    BackendError::Device(format!(
        "the GPU failed: {cause}. The sim back end gives the same results"
    ))
}

fn find_adapter() -> Result<wgpu::Adapter, BackendError> {
    let missing = || {
        BackendError::Device(
            "no GPU adapter was found. Install a Vulkan, Metal or DirectX 12 driver (on Debian, \
             mesa-vulkan-drivers), or use the sim back end, which gives the same results"
                .to_owned(),
        )
    };
    if wgpu::Instance::enabled_backend_features().is_empty() {
        return Err(missing());
    }
    let mut descriptor = wgpu::InstanceDescriptor::new_without_display_handle();
    descriptor.flags = wgpu::InstanceFlags::empty();
    let power_preference =
        wgpu::PowerPreference::from_env().unwrap_or(wgpu::PowerPreference::HighPerformance);
    let options = wgpu::RequestAdapterOptions { power_preference, ..Default::default() };
    let instance = wgpu::Instance::new(descriptor.with_env());
    pollster::block_on(instance.request_adapter(&options)).map_err(|_| missing())
}

/// The shader, after the constants and layouts that it shares with the host.
fn source() -> String {
    let unsigned = [
        ("WORKGROUP_SIZE", WORKGROUP_SIZE),
        ("LOGIT_FRACTION", arithmetic::LOGIT_FRACTION),
        ("BETA_LAMBDA_FRACTION", arithmetic::BETA_LAMBDA_FRACTION),
        ("FILTER_FRACTION", arithmetic::FILTER_FRACTION),
        ("RESPONSE_FRACTION", arithmetic::RESPONSE_FRACTION),
        ("RESPONSE_BITS", multiplier::RESPONSE_BITS),
        ("CHARGE_FRACTION", multiplier::CHARGE_FRACTION),
        ("MULTIPLIER_FRACTION", multiplier::MULTIPLIER_FRACTION),
        ("INTEGRAL_HEADROOM", multiplier::INTEGRAL_HEADROOM),
        ("PROPORTIONAL_HEADROOM", multiplier::PROPORTIONAL_HEADROOM),
        ("MAX_SHIFT", multiplier::MAX_SHIFT),
    ];
    let signed = [
        ("FILTER_LIMIT", arithmetic::FILTER_LIMIT),
        ("PRESSURE_LIMIT", arithmetic::PRESSURE_LIMIT.into()),
        ("PRICE_LIMIT", multiplier::PRICE_LIMIT),
        ("MULTIPLIER_LIMIT", multiplier::MULTIPLIER_LIMIT),
        ("INTEGRAL_LIMIT", multiplier::INTEGRAL_LIMIT),
        ("PROPORTIONAL_LIMIT", multiplier::PROPORTIONAL_LIMIT),
    ];
    let unsigned = unsigned.map(|(name, value)| format!("const {name} = {value}u;\n"));
    let signed = signed.map(|(name, value)| format!("const {name} = {value}i;\n"));
    [
        &unsigned.concat(),
        &signed.concat(),
        &registers::declarations(),
        Parameters::DECLARATION,
        include_str!("arithmetic.wgsl"),
        include_str!("machine.wgsl"),
        include_str!("multiplier.wgsl"),
    ]
    .concat()
}

fn bind_group_layout(device: &wgpu::Device) -> wgpu::BindGroupLayout {
    let entry = |(binding, ty)| wgpu::BindGroupLayoutEntry {
        binding,
        visibility: wgpu::ShaderStages::COMPUTE,
        ty: wgpu::BindingType::Buffer {
            ty,
            has_dynamic_offset: binding == GROUP_BINDING,
            min_binding_size: None,
        },
        count: None,
    };
    let entries: Vec<_> = (0..).zip(BINDINGS).map(entry).collect();
    device.create_bind_group_layout(&wgpu::BindGroupLayoutDescriptor {
        label: None,
        entries: &entries,
    })
}

impl Device {
    pub fn open() -> Result<Self, BackendError> {
        let adapter = find_adapter()?;
        let limits = adapter.limits();
        let wanted =
            wgpu::DeviceDescriptor { required_limits: limits.clone(), ..Default::default() };
        let (device, queue) =
            pollster::block_on(adapter.request_device(&wanted)).map_err(failure)?;
        let error = Arc::new(OnceLock::new());
        let (on_error, on_loss) = (error.clone(), error.clone());
        device.on_uncaptured_error(Arc::new(move |cause: wgpu::Error| {
            _ = on_error.set(cause.to_string())
        }));
        device.set_device_lost_callback(move |_, cause| {
            _ = on_loss.set(format!("it was lost ({cause})"))
        });
        let module = device.create_shader_module(wgpu::ShaderModuleDescriptor {
            label: Some("pdit"),
            source: wgpu::ShaderSource::Wgsl(source().into()),
        });
        let layout = bind_group_layout(&device);
        let pipeline_layout = device.create_pipeline_layout(&wgpu::PipelineLayoutDescriptor {
            label: None,
            bind_group_layouts: &[Some(&layout)],
            immediate_size: 0,
        });
        let entry_points = ["update", "reprice", "control", "keep"];
        let [update, reprice, control, keep] = entry_points.map(|entry_point| {
            device.create_compute_pipeline(&wgpu::ComputePipelineDescriptor {
                label: Some(entry_point),
                layout: Some(&pipeline_layout),
                module: &module,
                entry_point: Some(entry_point),
                compilation_options: Default::default(),
                cache: None,
            })
        });
        let info = adapter.get_info();
        let opened =
            Self { info, update, reprice, control, keep, device, queue, limits, layout, error };
        opened.check()?;
        Ok(opened)
    }

    fn check(&self) -> Result<(), BackendError> {
        self.error.get().map_or(Ok(()), |cause| Err(failure(cause)))
    }

    /// The most words that one buffer can hold.
    pub fn buffer_words(&self) -> usize {
        let bytes = self.limits.max_buffer_size.min(self.limits.max_storage_buffer_binding_size);
        (bytes.min(MAX_BUFFER_BYTES) / 4) as usize
    }

    /// The words from one color group's entry to the next.
    pub fn group_stride(&self) -> usize {
        self.limits.min_uniform_buffer_offset_alignment.max(GROUP_BYTES as u32) as usize / 4
    }

    fn buffer(&self, words: usize, usage: BufferUsages) -> wgpu::Buffer {
        self.device.create_buffer(&wgpu::BufferDescriptor {
            label: None,
            size: 4 * words as u64,
            usage: usage | BufferUsages::COPY_DST,
            mapped_at_creation: false,
        })
    }

    /// A buffer that the shader can use in any way.
    pub fn upload(&self, words: &[u32]) -> wgpu::Buffer {
        let usage = BufferUsages::STORAGE | BufferUsages::UNIFORM | BufferUsages::COPY_SRC;
        let buffer = self.buffer(words.len(), usage);
        self.queue.write_buffer(&buffer, 0, bytemuck::cast_slice(words));
        buffer
    }

    /// A buffer to copy into, for [`Self::finish`] to read.
    pub fn mailbox(&self, words: usize) -> wgpu::Buffer {
        self.buffer(words, BufferUsages::MAP_READ)
    }

    pub fn bind(&self, buffers: [&wgpu::Buffer; BINDINGS.len()]) -> wgpu::BindGroup {
        let entry = |(binding, buffer)| {
            let size = wgpu::BufferSize::new(GROUP_BYTES).filter(|_| binding == GROUP_BINDING);
            let range = wgpu::BufferBinding { buffer, offset: 0, size };
            wgpu::BindGroupEntry { binding, resource: wgpu::BindingResource::Buffer(range) }
        };
        let entries: Vec<_> = (0..).zip(buffers).map(entry).collect();
        let descriptor =
            wgpu::BindGroupDescriptor { label: None, layout: &self.layout, entries: &entries };
        self.device.create_bind_group(&descriptor)
    }

    pub fn encoder(&self) -> wgpu::CommandEncoder {
        self.device.create_command_encoder(&Default::default())
    }

    /// Starts at least `threads` threads, in as many rows of workgroups as it takes.
    pub fn dispatch(&self, pass: &mut wgpu::ComputePass, threads: usize) {
        let workgroups = (threads as u32).div_ceil(WORKGROUP_SIZE);
        let rows = workgroups.div_ceil(self.limits.max_compute_workgroups_per_dimension);
        pass.dispatch_workgroups(workgroups.div_ceil(rows), rows, 1);
    }

    /// Runs the commands, and returns what they left in `mailbox`.
    pub fn finish(
        &self,
        encoder: wgpu::CommandEncoder,
        mailbox: &wgpu::Buffer,
    ) -> Result<Vec<u32>, BackendError> {
        self.queue.submit([encoder.finish()]);
        self.check()?;
        let (sender, receiver) = mpsc::channel();
        mailbox.map_async(wgpu::MapMode::Read, .., move |mapped| _ = sender.send(mapped));
        self.device.poll(wgpu::PollType::wait_indefinitely()).map_err(failure)?;
        self.check()?;
        receiver.recv().map_err(failure)?.map_err(failure)?;
        let bytes = mailbox.get_mapped_range(..).map_err(failure)?;
        Ok(bytes.as_chunks().0.iter().map(|&word| u32::from_le_bytes(word)).collect())
    }

    pub fn download(&self, buffer: &wgpu::Buffer) -> Result<Vec<u32>, BackendError> {
        let (mut encoder, mailbox) = (self.encoder(), self.mailbox(buffer.size() as usize / 4));
        encoder.copy_buffer_to_buffer(buffer, 0, &mailbox, 0, buffer.size());
        self.finish(encoder, &mailbox)
    }
}
