// Runs a block with a fiber for each thread. A lane runs until its warp must meet; the order of the
// lanes changes at every meeting, and the warps take turns.
//
// ThreadSanitizer is told of each fiber as a thread, and of barriers as the only order among them.
// It must not instrument this file, whose own state all the fibers share.
#include <sanitizer/asan_interface.h>
#include <sanitizer/tsan_interface.h>
#include <sys/mman.h>

#include <algorithm>
#include <boost/context/detail/fcontext.hpp>
#include <vector>

#include "tests/emulator/internals.hpp"

// Null unless the sanitizer is in the process.
#pragma weak __tsan_create_fiber
#pragma weak __tsan_get_current_fiber
#pragma weak __tsan_switch_to_fiber
#pragma weak __tsan_acquire
#pragma weak __tsan_release
#pragma weak __sanitizer_start_switch_fiber
#pragma weak __sanitizer_finish_switch_fiber

namespace emulator {
namespace {

namespace context = boost::context::detail;

constexpr unsigned kLanes = 32;
constexpr std::size_t kStackBytes = 256 << 10;
/// A slow GPU, so that short studies outlast a launch.
constexpr std::int64_t kCyclesPerMeeting = 20'000;

struct Warp {
  /// Two copies of each, used alternately, because a lane may reach the next meeting before another
  /// has left this one.
  std::uint64_t values[2][kLanes];
  char barriers[2];
  unsigned meetings;
  unsigned barriers_passed;
};

/// Fibers live for the whole process, and run one thread of each grid.
struct Fiber {
  context::fcontext_t context = nullptr;
  void* stack = nullptr;
  void* sanitized = nullptr;
  unsigned block = 0;
  unsigned thread = 0;
  Warp* warp = nullptr;
  Meeting waiting_at = Meeting::kBarrier;
  bool done = true;
};

struct Scheduler {
  std::vector<Fiber> fibers;
  Fiber* running = nullptr;
  const std::function<void()>* kernel = nullptr;
  context::fcontext_t context = nullptr;
  void* sanitized = nullptr;
  const void* stack = nullptr;
  std::size_t stack_bytes = 0;
  unsigned random = 1;
  char launched = 0;
  char ended = 0;
} scheduler;

const bool kThreadSanitizer = &__tsan_switch_to_fiber != nullptr;
const bool kAddressSanitizer = &__sanitizer_start_switch_fiber != nullptr;

void publish(char& object) {
  if (kThreadSanitizer) __tsan_release(&object);
}

void observe(char& object) {
  if (kThreadSanitizer) __tsan_acquire(&object);
}

context::fcontext_t jump(context::fcontext_t to, void* sanitized, const void* stack,
                         std::size_t bytes, bool to_scheduler) {
  void* saved = nullptr;
  if (kAddressSanitizer) __sanitizer_start_switch_fiber(&saved, stack, bytes);
  if (kThreadSanitizer) __tsan_switch_to_fiber(sanitized, __tsan_switch_to_fiber_no_sync);
  context::fcontext_t from = context::jump_fcontext(to, nullptr).fctx;
  if (kAddressSanitizer) {
    __sanitizer_finish_switch_fiber(saved, to_scheduler ? &scheduler.stack : nullptr,
                                    to_scheduler ? &scheduler.stack_bytes : nullptr);
  }
  return from;
}

void yield() {
  scheduler.context =
      jump(scheduler.context, scheduler.sanitized, scheduler.stack, scheduler.stack_bytes, true);
}

void resume(Fiber& fiber) {
  scheduler.running = &fiber;
  fiber.context = jump(fiber.context, fiber.sanitized, fiber.stack, kStackBytes, false);
}

[[noreturn]] void serve(context::transfer_t from) {
  if (kAddressSanitizer)
    __sanitizer_finish_switch_fiber(nullptr, &scheduler.stack, &scheduler.stack_bytes);
  scheduler.context = from.fctx;
  for (;;) {
    observe(scheduler.launched);
    (*scheduler.kernel)();
    publish(scheduler.ended);
    scheduler.running->done = true;
    yield();
  }
}

Fiber new_fiber() {
  constexpr std::size_t kGuard = 4096;
  auto* pages = static_cast<std::byte*>(::mmap(
      nullptr, kGuard + kStackBytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0));
  if (pages == MAP_FAILED) fault("there is no memory for a thread's stack");
  ::mprotect(pages, kGuard, PROT_NONE);
  return {context::make_fcontext(pages + kGuard + kStackBytes, kStackBytes, serve), pages + kGuard,
          kThreadSanitizer ? __tsan_create_fiber(0) : nullptr};
}

/// Runs each lane to the warp's next meeting. Returns false once they have all ended.
bool advance(Fiber* lanes) {
  scheduler.random = scheduler.random * 1664525 + 1013904223;
  const unsigned first = scheduler.random >> 27U;
  const unsigned stride = (scheduler.random >> 22U) | 1U;  // odd, so it visits every lane
  for (unsigned i = 0; i < kLanes; ++i) resume(lanes[(first + i * stride) % kLanes]);
  for (unsigned i = 1; i < kLanes; ++i) {
    if (lanes[i].done != lanes[0].done ||
        (!lanes[0].done && lanes[i].waiting_at != lanes[0].waiting_at)) {
      fault("the lanes of a warp did not meet at the same place");
    }
  }
  ++lanes->warp->meetings;
  if (lanes->waiting_at == Meeting::kBarrier) ++lanes->warp->barriers_passed;
  return !lanes->done;
}

}  // namespace

uint3 thread_index() { return {scheduler.running->thread, 0, 0}; }
uint3 block_index() { return {scheduler.running->block, 0, 0}; }

const std::uint64_t* meet(Meeting kind, unsigned mask, std::uint64_t value) {
  if (mask != 0xffffffffU) fault("only whole warps can meet");
  Fiber& fiber = *scheduler.running;
  std::uint64_t* values = fiber.warp->values[fiber.warp->meetings % 2];
  char& barrier = fiber.warp->barriers[fiber.warp->barriers_passed % 2];
  values[fiber.thread % kLanes] = value;
  fiber.waiting_at = kind;
  if (kind == Meeting::kBarrier) publish(barrier);
  yield();
  if (kind == Meeting::kBarrier) observe(barrier);
  return values;
}

std::uint64_t shuffle(unsigned mask, std::uint64_t value, int lane) {
  return meet(Meeting::kShuffle, mask, value)[static_cast<unsigned>(lane) % kLanes];
}

unsigned ballot(unsigned mask, bool vote) {
  const std::uint64_t* votes = meet(Meeting::kVote, mask, vote ? 1 : 0);
  unsigned all = 0;
  for (unsigned lane = 0; lane < kLanes; ++lane) all |= votes[lane] << lane;
  return all;
}

std::int64_t cycles() { return scheduler.running->warp->meetings * kCyclesPerMeeting; }

std::int64_t run_block(unsigned block, unsigned total, const std::function<void()>& kernel) {
  if (total % kLanes != 0) fault("a block must be whole warps");
  while (scheduler.fibers.size() < total) scheduler.fibers.push_back(new_fiber());
  std::vector<Warp> warps(total / kLanes);
  for (unsigned i = 0; i < total; ++i) {
    Fiber& fiber = scheduler.fibers[i];
    fiber.block = block;
    fiber.thread = i;
    fiber.warp = &warps[i / kLanes];
    fiber.done = false;
  }
  scheduler.kernel = &kernel;
  scheduler.sanitized = kThreadSanitizer ? __tsan_get_current_fiber() : nullptr;
  publish(scheduler.launched);
  for (bool busy = true; busy;) {
    busy = false;
    for (unsigned first = total; first > 0; first -= kLanes) {
      Fiber* lanes = &scheduler.fibers[first - kLanes];
      if (!lanes->done) busy = advance(lanes) || busy;
    }
  }
  observe(scheduler.ended);
  return std::ranges::max(warps, {}, &Warp::meetings).meetings * kCyclesPerMeeting;
}

}  // namespace emulator
