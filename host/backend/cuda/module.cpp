#include <algorithm>
#include <condition_variable>
#include <deque>
#include <map>
#include <mutex>

#include "host/backend/cuda/device_problem.hpp"
#include "host/backend/cuda/kernel_choice.hpp"
#include "host/backend/cuda/slot.hpp"
#include "host/backend/cuda_module.hpp"
#include "host/support/version.hpp"

namespace drmpc::gpu {
namespace {

constexpr int kSlotsPerDevice = 2;
/// While one thread compresses its results, another has the slot.
constexpr int kThreadsPerSlot = 2;
/// Batches use this fraction of the memory that is free at the start. The rest is for problems,
/// cuBLAS and other programs.
constexpr double kFractionOfMemory = 0.8;

/// Lends out idle slots, the one that has waited longest first.
class SlotPool {
 public:
  void add(std::unique_ptr<Slot> slot) {
    const std::scoped_lock lock(mutex_);
    idle_.push_back(std::move(slot));
    returned_.notify_one();
  }

  std::shared_ptr<Slot> borrow() {
    std::unique_lock lock(mutex_);
    returned_.wait(lock, [&] { return !idle_.empty(); });
    Slot* slot = idle_.front().release();
    idle_.pop_front();
    lock.unlock();
    return {slot, [this](Slot* lent) { add(std::unique_ptr<Slot>(lent)); }};
  }

  /// Waits for all `count` slots, and makes them release their memory.
  std::vector<std::shared_ptr<Slot>> borrow_all_empty(std::int64_t count) {
    // Otherwise two callers could each hold some, and deadlock.
    const std::scoped_lock lock(one_at_a_time_);
    std::vector<std::shared_ptr<Slot>> all(count);
    for (std::shared_ptr<Slot>& slot : all) (slot = borrow())->shrink();
    return all;
  }

 private:
  std::mutex one_at_a_time_;
  std::mutex mutex_;
  std::condition_variable returned_;
  std::deque<std::unique_ptr<Slot>> idle_;
};

class CudaRunner final : public Runner {
 public:
  CudaRunner(const CompiledScenario& scenario, const std::vector<Stream>& uploaders,
             const std::vector<const CompiledKernel*>& kernels, SlotPool& slots, int least_batch)
      : slots_(slots),
        least_batch_(least_batch),
        slot_count_(std::ssize(uploaders) * kSlotsPerDevice),
        keeper_(scenario) {
    for (std::size_t index = 0; const Stream& stream : uploaders) {
      stream.select();
      upload(scenario, stream);
      problems_.at(stream.device()).compiled = kernels[index++];
    }
    if (problems_.begin()->second.views.usual.world.runs_in_lanes) least_batch_ *= kSideBySide;
    capacity_ = slots.borrow()->capacity(problems_.begin()->second);
  }

  /// Keeps the running batches to at most a quarter of the study, as long as each warp still gets a
  /// sequence. Under MPI the rest then goes to whichever rank is faster.
  int batch_size(std::int64_t total) const override {
    const std::int64_t fraction =
        std::max(total / (4 * kThreadsPerSlot * slot_count_), least_batch_);
    return static_cast<int>(
        std::min<std::int64_t>({capacity_, fraction, (total + slot_count_ - 1) / slot_count_}));
  }

  void run(Batch& batch, Control& control) override {
    const auto run_on = [&](Slot& slot) {
      slot.run(problems_.at(slot.stream().device()), keeper_, batch, control);
    };
    try {
      run_on(*slots_.borrow());
    } catch (const OutOfMemory&) {  // Another slot may have taken all the memory.
      run_on(*slots_.borrow_all_empty(slot_count_).front());
    }
  }

 private:
  /// Copies the problem to a device. If the batches leave no memory for it, they release theirs.
  void upload(const CompiledScenario& scenario, const Stream& stream) {
    try {
      problems_.try_emplace(stream.device(), scenario, stream);
    } catch (const OutOfMemory&) {
      const auto all = slots_.borrow_all_empty(slot_count_);
      problems_.try_emplace(stream.device(), scenario, stream);
    }
  }

  SlotPool& slots_;
  std::int64_t least_batch_;
  std::int64_t slot_count_;
  Keeper keeper_;
  int capacity_ = 1;
  std::map<int, DeviceProblem> problems_;
};

/// Runs a few sequences in the memory that the slots leave free.
Batch run_trial(const Device& device, const CompiledScenario& scenario,
                const CompiledKernel* kernel) {
  Slot slot(device, static_cast<std::size_t>(static_cast<double>(device.free_bytes) *
                                             (1 - kFractionOfMemory) / 2));
  DeviceProblem problem(scenario, slot.stream());
  problem.compiled = kernel;
  Batch batch;
  batch.count = scenario.study.sequences;
  Control control;
  slot.run(problem, Keeper(scenario), batch, control);
  return batch;
}

class CudaBackend final : public Backend {
 public:
  explicit CudaBackend(const std::vector<int>& devices) {
    for (const int number : devices) {
      const Device& device = devices_.emplace_back(open_device(number));
      uploaders_.emplace_back(number);
      hardware_ += fmt::format("{}{}", hardware_.empty() ? "" : ", ", device.description);
      details_ += fmt::format("{}{}", details_.empty() ? "" : "\n", device.details());
      least_batch_ = std::max(least_batch_, device.blocks.linear * kWarpsPerBlock);
      has_watchdog_ = has_watchdog_ || device.has_watchdog;
    }
    // Devices alternate in the pool, so that each gets a batch before any gets two.
    for (int slot = 0; slot < kSlotsPerDevice; ++slot) {
      for (const Device& device : devices_) {
        const double budget =
            static_cast<double>(device.free_bytes) * kFractionOfMemory / kSlotsPerDevice;
        slots_.add(std::make_unique<Slot>(device, static_cast<std::size_t>(budget)));
      }
    }
  }

  std::string name() const override { return "cuda"; }
  std::string hardware() const override { return hardware_; }
  std::string details() const override {
    return kernels().empty() ? details_ : fmt::format("{}; it ran {}", details_, kernels());
  }
  int threads() const override {
    return static_cast<int>(uploaders_.size()) * kSlotsPerDevice * kThreadsPerSlot;
  }
  int least_batch() const override { return least_batch_; }
  bool has_watchdog() const override { return has_watchdog_; }
  std::string kernels() const override { return choice_.text(); }
  std::unique_ptr<Runner> prepare(const CompiledScenario& scenario) override {
    std::vector<const CompiledKernel*> kernels;
    for (std::size_t index = 0; const Device& device : devices_) {
      uploaders_[index++].select();
      kernels.push_back(
          choice_.choose(scenario, device, std::bind_front(run_trial, std::cref(device))));
    }
    return std::make_unique<CudaRunner>(scenario, uploaders_, kernels, slots_, least_batch_);
  }

 private:
  std::vector<Device> devices_;
  KernelChoice choice_{notify};
  std::string hardware_;
  std::string details_;
  int least_batch_ = 1;  ///< A sequence for each warp.
  bool has_watchdog_ = false;
  std::vector<Stream> uploaders_;  ///< One for each device.
  SlotPool slots_;
};

std::unique_ptr<Backend> make_backend(const std::vector<int>& devices) {
  return std::make_unique<CudaBackend>(devices);
}

}  // namespace
}  // namespace drmpc::gpu

const void* drmpc_cuda_module() {
  static const drmpc::CudaModule kModule{
      {drmpc::kVersion, drmpc::kCommit}, drmpc::gpu::device_count, drmpc::gpu::make_backend};
  return &kModule;
}
