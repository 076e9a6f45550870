// Where a back end keeps the arrays that a problem's view points to.
#pragma once

#include <cstddef>
#include <memory>
#include <span>
#include <vector>

#include "host/support/matrix.hpp"
#include "kernels/core/workspace.hpp"

namespace drmpc {

/// Stale bytes could look like a host pointer to a check of what is sent to a GPU.
template <class Value>
void clear_padding([[maybe_unused]] std::vector<Value>& values) {
#if __has_builtin(__builtin_clear_padding)
  for (Value& value : values) __builtin_clear_padding(&value);
#endif
}

class ProblemMemory {
 public:
  ProblemMemory() = default;
  ProblemMemory(const ProblemMemory&) = delete;
  ProblemMemory& operator=(const ProblemMemory&) = delete;
  virtual ~ProblemMemory() = default;

  /// A copy of `values` that the back end's kernels can read for as long as this object lives.
  template <class Value>
  const Value* keep(std::vector<Value> values) {
    clear_padding(values);
    return static_cast<const Value*>(keep_bytes(std::as_bytes(std::span(values))));
  }

 private:
  virtual const void* keep_bytes(std::span<const std::byte> bytes) = 0;
};

/// Aligned, zeroed memory. Pages that are never touched use no physical memory.
class Block {
 public:
  explicit Block(std::size_t size);
  std::byte* data() const { return start_; }

 private:
  std::unique_ptr<void, void (*)(void*)> owner_;
  std::byte* start_;
};

/// A block with the arrays that `LayOut` lays out for a problem.
template <class View, auto LayOut>
struct LaidOut {
  template <class Problem>
  explicit LaidOut(const Problem& problem) : block(bytes_for(problem)) {
    Workspace memory(block.data());
    view = LayOut(problem, memory);
  }

  template <class Problem>
  static std::size_t bytes_for(const Problem& problem) {
    Workspace memory;
    LayOut(problem, memory);
    return memory.used();
  }

  Block block;
  View view{};
};

class HostMemory final : public ProblemMemory {
 public:
  std::size_t bytes() const { return bytes_; }

 private:
  const void* keep_bytes(std::span<const std::byte> bytes) override;

  std::size_t bytes_ = 0;
  std::vector<Block> blocks_;
};

}  // namespace drmpc
