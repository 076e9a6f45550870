#include "bench/engine/stage_kernel.hpp"
#include "bench/engine/stage_runner.hpp"
#include "host/backend/cuda/batch_layout.hpp"
#include "host/backend/cuda/device_problem.hpp"
#include "host/backend/cuda/devices.hpp"

namespace drmpc {
namespace {

/// As many teams as a study would keep on GPU 0, or as fit in half of its free memory.
struct DeviceStages {
  explicit DeviceStages(const CompiledScenario& scenario) : stream(0), problem(scenario, stream) {
    const gpu::Device opened = gpu::open_device(0);
    const gpu::BatchShape shape(problem.views, problem.views.usual.problem.max_length,
                                opened.blocks.linear, /*in_lanes=*/false);
    int teams = shape.most_at_once();
    while (teams > kWarpsPerBlock && shape.bytes(teams) > opened.free_bytes / 2)
      teams = round_up(teams / 2, kWarpsPerBlock);
    memory = gpu::device_memory(shape.bytes(teams));
    layout = shape.lay_out(teams, memory.get());
    stream.upload(layout.image.data(), layout.image.size(), layout.views);
    stream.wait();
  }

  gpu::Stream stream;
  gpu::DeviceProblem problem;
  gpu::Memory memory = gpu::no_memory();
  gpu::BatchLayout layout;
};

}  // namespace

StageRunner cuda_stage_runner(const CompiledScenario& scenario) {
  const auto device = std::make_shared<DeviceStages>(scenario);
  const auto run = [device](Stage stage, int repeats) {
    gpu::check(launch_stage(device->problem.views.usual, device->layout.batch, stage, repeats,
                            device->stream.get()),
               "the launch of stage_kernel");
    device->stream.wait();
  };
  run(Stage::kSetUp, 1);
  return {device->layout.batch.count, kWarpLanes, run};
}

}  // namespace drmpc
