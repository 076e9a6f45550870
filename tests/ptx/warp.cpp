#include "tests/ptx/warp.hpp"

#include <numeric>

namespace ptx {
namespace {

/// The lanes in which any of `bits` is set.
Lanes lanes_with(const Register& values, std::uint64_t bits = 1) {
  Lanes lanes = 0;
  for (unsigned lane = 0; lane < kLanes; ++lane)
    lanes |= ((values[lane] & bits) != 0 ? 1U : 0U) << lane;
  return lanes;
}

Lanes only(int lane) { return 1U << static_cast<unsigned>(lane); }

/// A predicate has no bytes.
std::uint64_t bits_of(int bytes) {
  return bytes == 0 ? 1 : ~std::uint64_t{0} >> (64U - 8U * bytes);
}

/// Calls `body` with an unsigned 0 of that many bytes.
template <class Body>
void with_word(int bytes, Body body) {
  if (bytes == 8) return body(std::uint64_t{});
  if (bytes == 4) return body(std::uint32_t{});
  if (bytes == 2) return body(std::uint16_t{});
  body(std::uint8_t{});
}

template <class Word>
Word read(const void* from, int index = 0) {
  Word value = 0;
  std::memcpy(&value, static_cast<const std::byte*>(from) + index * sizeof value, sizeof value);
  return value;
}

template <class Word>
void write(Word value, void* to, int index = 0) {
  std::memcpy(static_cast<std::byte*>(to) + index * sizeof value, &value, sizeof value);
}

std::string position(const Module& module, const Instruction& one) {
  std::string text = module.name + ":" + std::to_string(one.line);
  for (int at = one.place; at >= 0; at = module.places[at].inlined_at) {
    const Place& place = module.places[at];
    text += "\n  from " + module.files.at(place.file) + ":" + std::to_string(place.line);
  }
  return text;
}

}  // namespace

Warp::Warp(Block& block, const Function& kernel, unsigned first_thread)
    : block_(block), memory_(block), first_thread_(first_thread) {
  enter(kernel, nullptr, kAllLanes);
}

void Warp::set(int result, Lanes lanes, const Register& values, Lanes unsound) {
  Frame& frame = frames_.back();
  Register& out = frame.registers[result];
  if (lanes == kAllLanes) {
    out = values;
  } else {
    for_lanes(lanes, [&](int lane) { out[lane] = values[lane]; });
  }
  frame.unwritten[result] = (frame.unwritten[result] & ~lanes) | (unsound & lanes);
}

void Warp::set_all(int result, Lanes lanes, std::uint64_t value, Lanes unsound) {
  Register values;
  values.fill(value);
  set(result, lanes, values, unsound);
}

void Warp::enter(const Function& function, const Instruction* call, Lanes lanes) {
  constexpr int kAlignment = 16;
  if (function.code.empty()) throw Fault(function.name + " has no body");
  if (std::ranges::count(frames_, &function, &Frame::function) > 0)
    throw Fault("a function calls itself");
  auto file = std::ranges::find_if(files_, [&](const auto& one) { return one.first == &function; });
  if (file == files_.end()) {
    file = files_.emplace(file, &function, std::make_unique<Register[]>(function.registers));
    for (const auto& [number, value] : function.constants) file->second[number].fill(value);
  }
  const int base = memory_.top();
  memory_.move_top(base + (function.frame_bytes + kAlignment - 1) / kAlignment * kAlignment);
  for (std::size_t i = 0; call != nullptr && i < call->arguments.size(); ++i) {
    const Slot parameter = function.parameters.at(i);
    memory_.copy_on_stack(lanes, frames_.back().base + call->arguments[i].offset,
                          base + parameter.offset,
                          std::min(parameter.size, call->arguments[i].size));
  }
  frames_.push_back({&function,
                     file->second.get(),
                     std::vector(function.registers, kAllLanes),
                     {{0, static_cast<int>(function.code.size()), lanes}},
                     base,
                     call,
                     lanes});
  for (const auto& [number, value] : function.constants) frames_.back().unwritten[number] = 0;
}

void Warp::leave() {
  const Frame frame = std::move(frames_.back());
  frames_.pop_back();
  if (frame.call != nullptr) {
    memory_.copy_on_stack(frame.lanes, frame.base + frame.function->returned.offset,
                          frames_.back().base + frame.call->returned.offset,
                          frame.call->returned.size);
  }
  memory_.move_top(frame.base);
}

Lanes Warp::guarded(const Instruction& one, Lanes lanes) const {
  if (one.guard < 0) return lanes;
  if ((frames_.back().unwritten[one.guard] & lanes) != 0)
    throw Fault("unwritten memory decides a branch");
  const Lanes holding = lanes_with(frames_.back().registers[one.guard]);
  return lanes & (one.is_guard_negated ? ~holding : holding);
}

void Warp::jump(int target, int rejoin, Lanes taking) {
  std::vector<Strand>& strands = frames_.back().strands;
  const Strand whole = strands.back();
  strands.back().at = taking == whole.lanes ? target : rejoin;
  if (taking == whole.lanes) return;
  strands.push_back({target, rejoin, taking});
  strands.push_back({whole.at, rejoin, whole.lanes & ~taking});
}

void Warp::compute(const Instruction& one, Lanes lanes) {
  std::array<const Register*, kMostOperands> in{};
  Lanes unsound = 0;
  for (int i = 0; i < std::ssize(one.sources); ++i) {
    in[i] = &source(one, i);
    unsound |= unwritten(one, i);
  }
  if (unsound != 0 && one.kind == Kind::kSelect) {
    const Lanes first = lanes_with(*in[2]);
    Lanes matters = unwritten(one, 0) | unwritten(one, 1);
    for_lanes(unwritten(one, 2),
              [&](int lane) { matters |= (*in[0])[lane] == (*in[1])[lane] ? 0 : only(lane); });
    unsound =
        (unwritten(one, 2) & matters) | (unwritten(one, 0) & first) | (unwritten(one, 1) & ~first);
  }
  for (int i = 0; unsound != 0 && (one.kind == Kind::kAnd || one.kind == Kind::kOr) && i < 2; ++i) {
    const Lanes holding = lanes_with(*in[i], bits_of(one.bytes));
    unsound &= unwritten(one, i) | (one.kind == Kind::kAnd ? holding : ~holding);
  }
  if (lanes == kAllLanes) {
    frames_.back().unwritten[one.results[0]] = unsound;
    one.compute(in, frames_.back().registers[one.results[0]]);
    return;
  }
  Register out;
  one.compute(in, out);
  set(one.results[0], lanes, out, unsound);
}

/// As in memory, the whole counts as written if any piece is: the others may be a struct's padding.
void Warp::repack(const Instruction& one, Lanes lanes) {
  const unsigned width = 8U * one.bytes;
  Register out{};
  if (one.kind == Kind::kUnpack) {
    for (unsigned i = 0; i < one.results.size(); ++i) {
      std::ranges::transform(source(one, 0), out.begin(),
                             [&](std::uint64_t all) { return all >> i * width; });
      set(one.results[i], lanes, out, unwritten(one, 0));
    }
    return;
  }
  Lanes unsound = kAllLanes;
  for (int i = 0; i < std::ssize(one.sources); ++i) {
    for (int lane = 0; lane < kLanes; ++lane)
      out[lane] |= (source(one, i)[lane] & bits_of(one.bytes)) << i * width;
    unsound &= unwritten(one, i);
  }
  set(one.results[0], lanes, out, unsound);
}

Register Warp::addresses(const Instruction& one, Lanes lanes, int size) {
  if ((unwritten(one, 0) & lanes) != 0) throw Fault("unwritten memory decides an address");
  const std::uint64_t shift = one.offset + (one.in_frame ? frames_.back().base : 0);
  const std::uint64_t window = window_of(one.space);
  const std::uint64_t bits = bits_of(window == 0 ? 8 : 4);
  Register all;
  std::ranges::transform(source(one, 0), all.begin(),
                         [&](std::uint64_t base) { return window + ((base + shift) & bits); });
  if (!one.is_move) Spaces::count(all, lanes, size, one.counts);
  return all;
}

void Warp::load(const Instruction& one, Lanes lanes) {
  const int size = one.bytes * static_cast<int>(one.results.size());
  const Register all = addresses(one, lanes, size);
  const std::uint64_t sign = one.is_signed ? bits_of(one.bytes) / 2 + 1 : 0;
  for (int i = 0; i < std::ssize(one.results); ++i) {
    Register out;
    Lanes unsound = 0;
    with_word(one.bytes, [&]<class Word>(Word) {
      memory_.reach(all, lanes, size, false, [&](int lane, const void* bytes, const void* written) {
        out[lane] = (read<Word>(bytes, i) ^ sign) - sign;
        if (read<Word>(written, i) == 0) unsound |= only(lane);
      });
    });
    set(one.results[i], lanes, out, unsound);
  }
}

void Warp::store(const Instruction& one, Lanes lanes) {
  const int values = static_cast<int>(one.sources.size()) - 1;
  const int size = one.bytes * values;
  const Register all = addresses(one, lanes, size);
  const int first = std::countr_zero(lanes);
  const bool is_private = space_of(all[first]) == Space::kLocal;
  if (!is_private && count_distinct<1>(all, lanes) < std::popcount(lanes))
    throw Fault("two lanes store to one address");
  for (int i = 0; i < values; ++i) {
    const Register& from = source(one, i + 1);
    if (!is_private && one.bytes == 8 &&
        from[first] - window_of(Space::kLocal) < Spaces::kStackBytes)
      throw Fault("a pointer to local memory is shared");
    const Lanes unsound = unwritten(one, i + 1);
    with_word(one.bytes, [&]<class Word>(Word) {
      memory_.reach(all, lanes, size, true, [&](int lane, void* bytes, void* written) {
        write(static_cast<Word>(from[lane]), bytes, i);
        write(static_cast<Word>((unsound & only(lane)) == 0 ? -1 : 0), written, i);
      });
    });
  }
}

void Warp::add_atomically(const Instruction& one, Lanes lanes) {
  memory_.reach(addresses(one, lanes, 4), lanes, 4, true,
                [&](int lane, void* bytes, const void* written) {
                  if (read<std::uint32_t>(written) == 0)
                    throw Fault("an atomic adds to unwritten memory");
                  const auto old = read<std::uint32_t>(bytes);
                  write(static_cast<std::uint32_t>(old + source(one, 1)[lane]), bytes);
                  set_all(one.results[0], only(lane), old);
                });
}

/// The last operand names the lanes that take part, and only whole warps are known.
void Warp::exchange(const Instruction& one, Lanes lanes) {
  const int last = static_cast<int>(one.sources.size()) - 1;
  if (lanes != kAllLanes || static_cast<Lanes>(source(one, last)[0]) != kAllLanes)
    throw Fault("a warp-wide instruction has only some of the lanes");
  const Register& values = source(one, 0);
  const Lanes doubt = unwritten(one, 0) == 0 ? 0 : kAllLanes;
  if (one.kind == Kind::kAny) {
    const bool is_sure = (lanes_with(values) & ~unwritten(one, 0)) != 0;
    set_all(one.results[0], lanes, lanes_with(values) != 0 ? 1 : 0, is_sure ? 0 : doubt);
  } else if (one.kind == Kind::kBallot) {
    set_all(one.results[0], lanes, lanes_with(values), doubt);
  } else if (one.kind == Kind::kLeast) {
    const auto low = [](std::uint64_t value) { return static_cast<std::uint32_t>(value); };
    set_all(one.results[0], lanes, std::ranges::min(values, {}, low), doubt);
  } else if (one.kind != Kind::kWarpBarrier) {
    if (static_cast<Lanes>(source(one, 2)[0]) != kLanes - 1)
      throw Fault("a shuffle is within parts of a warp");
    Register out;
    Lanes unsound = unwritten(one, 1);
    for (int lane = 0; lane < kLanes; ++lane) {
      const auto from = static_cast<int>(
          (source(one, 1)[lane] ^ (one.kind == Kind::kButterfly ? lane : 0)) % kLanes);
      out[lane] = values[from];
      if ((unwritten(one, 0) & only(from)) != 0) unsound |= only(lane);
    }
    set(one.results[0], lanes, out, unsound);
  }
}

void Warp::execute(const Instruction& one, Lanes lanes) {
  const auto end = static_cast<int>(frames_.back().function->code.size());
  switch (one.kind) {
    case Kind::kCompute:
    case Kind::kAnd:
    case Kind::kOr:
    case Kind::kSelect:
      compute(one, lanes);
      break;
    case Kind::kPack:
    case Kind::kUnpack:
      repack(one, lanes);
      break;
    case Kind::kLoad:
      load(one, lanes);
      break;
    case Kind::kStore:
      store(one, lanes);
      break;
    case Kind::kAtomicAdd:
      add_atomically(one, lanes);
      break;
    case Kind::kBranch:
      jump(one.target, one.rejoin, lanes);
      break;
    case Kind::kReturn:
      jump(end, end, lanes);
      break;
    case Kind::kCall:
      enter(block_.module.functions[one.target], &one, lanes);
      break;
    case Kind::kTrap:
      throw Fault("a thread traps");
    case Kind::kBlockBarrier:
    case Kind::kBlockAny:
      if (lanes != kAllLanes) throw Fault("only some of a warp's lanes reach a barrier");
      barrier_ = &one;
      if (one.kind == Kind::kBlockAny && lanes_with(source(one, 1)) != 0) block_.any_now = true;
      break;
    case Kind::kFrameAddress:
      set_all(one.results[0], lanes, frames_.back().base + one.offset);
      break;
    case Kind::kBlock:
      set_all(one.results[0], lanes, block_.index);
      break;
    case Kind::kClock:
      set_all(one.results[0], lanes, clock_);
      break;
    case Kind::kThread: {
      Register threads;
      std::iota(threads.begin(), threads.end(), first_thread_);
      set(one.results[0], lanes, threads, 0);
      break;
    }
    default:
      exchange(one, lanes);
      break;
  }
}

bool Warp::advance() {
  constexpr int kCyclesPerInstruction = 10;  // Any will do, so long as time passes.
  if (barrier_ != nullptr && barrier_->kind == Kind::kBlockAny)
    set_all(barrier_->results[0], kAllLanes, block_.any_last ? 1 : 0);
  barrier_ = nullptr;
  while (!frames_.empty()) {
    std::vector<Strand>& strands = frames_.back().strands;
    if (strands.back().at == strands.back().until) {
      strands.pop_back();
      if (strands.empty()) leave();
      continue;
    }
    const Instruction& one = frames_.back().function->code[strands.back().at++];
    clock_ += kCyclesPerInstruction;
    one.counts.instructions += one.is_move ? 0 : 1;
    one.counts.fp64 += one.is_fp64 ? 1 : 0;
    try {
      const Lanes lanes = guarded(one, strands.back().lanes);
      if (lanes != 0) execute(one, lanes);
      if (barrier_ != nullptr) return true;
    } catch (const Fault& fault) {
      throw Fault(std::string(fault.what()) + ", at " + position(block_.module, one));
    }
  }
  return false;
}

}  // namespace ptx
