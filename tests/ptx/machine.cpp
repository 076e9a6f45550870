#include "tests/ptx/machine.hpp"

#include <utility>

#include "tests/ptx/warp.hpp"

namespace ptx {
namespace {

std::vector<std::byte> lay_out(const Function& kernel, const Launch& launch) {
  if (!std::ranges::equal(kernel.parameters, launch.arguments, [](Slot slot, const auto& bytes) {
        return slot.size == std::ssize(bytes);
      }))
    throw Fault("the arguments do not fit " + kernel.name);
  std::vector<std::byte> all;
  for (std::size_t i = 0; i < launch.arguments.size(); ++i) {
    all.resize(kernel.parameters[i].offset);
    all.insert(all.end(), launch.arguments[i].begin(), launch.arguments[i].end());
  }
  return all;
}

}  // namespace

void run(const Module& module, const Function& kernel, const Launch& launch) {
  if (launch.threads % kLanes != 0) throw Fault("a block must be whole warps");
  for (unsigned index = 0; index < launch.blocks; ++index) {
    Block block{module, launch, index, Storage(lay_out(kernel, launch))};
    // A warp that never waits for the others is gone before the next is made.
    std::vector<std::unique_ptr<Warp>> waiting;
    for (unsigned thread = 0; thread < launch.threads; thread += kLanes) {
      auto warp = std::make_unique<Warp>(block, kernel, thread);
      if (warp->advance()) waiting.push_back(std::move(warp));
    }
    while (!waiting.empty()) {
      block.any_last = std::exchange(block.any_now, false);
      std::erase_if(waiting, [](const auto& warp) { return !warp->advance(); });
    }
  }
}

}  // namespace ptx
