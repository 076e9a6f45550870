// Chooses between the built-in planners and one that is compiled for the scenario.
//
// The choice depends only on the scenario and on DRMPC_GPU_KERNELS, which is "auto", "built-in" or
// "compiled". Whatever goes wrong with a compiled kernel before it is put to work, the built-in
// ones run in its place.
#pragma once

#include <functional>
#include <map>
#include <mutex>
#include <set>
#include <string>

#include "host/backend/backend.hpp"
#include "host/backend/cuda/compiled_kernel.hpp"
#include "host/backend/cuda/kernel_source.hpp"

namespace drmpc::gpu {

class KernelChoice {
 public:
  /// Runs a scenario's sequences on the device, with a compiled kernel or with null.
  using Trial = std::function<Batch(const CompiledScenario&, const CompiledKernel*)>;

  /// Throws InputError if the variable has another value.
  explicit KernelChoice(const Notify& notify);

  /// Null stands for the built-in kernels. A compiled one is returned only if it gave the same bits
  /// as those in a trial. It lasts as long as this object.
  const CompiledKernel* choose(const CompiledScenario& scenario, const Device& device,
                               const Trial& trial);
  /// Which kernels have been chosen so far, in words.
  std::string text() const;

 private:
  std::unique_ptr<CompiledKernel> make(const KernelSource& source, const CompiledScenario& scenario,
                                       const Device& device, const Trial& trial) const;

  const Notify& notify_;
  std::string setting_;
  mutable std::mutex mutex_;
  /// By device and source. A kernel that failed is null, and is not tried again.
  std::map<std::pair<int, std::string>, std::unique_ptr<CompiledKernel>> kernels_;
  std::set<std::string> chosen_;
};

}  // namespace drmpc::gpu
