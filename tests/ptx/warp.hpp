#pragma once

#include <memory>
#include <vector>

#include "tests/ptx/spaces.hpp"

namespace ptx {

class Warp {
 public:
  Warp(Block& block, const Function& kernel, unsigned first_thread);

  /// Runs to the block's next barrier, or returns false at the end.
  bool advance();

 private:
  /// Some lanes, and how far they are to run by themselves.
  struct Strand {
    int at;
    int until;
    Lanes lanes;
  };

  struct Frame {
    const Function* function;
    Register* registers;
    std::vector<Lanes> unwritten;  ///< For each register.
    std::vector<Strand> strands;   ///< The last runs first.
    int base;                      ///< On the stack.
    const Instruction* call;
    Lanes lanes;
  };

  const Register& source(const Instruction& one, int i) const {
    return frames_.back().registers[one.sources[i]];
  }
  Lanes unwritten(const Instruction& one, int i) const {
    return frames_.back().unwritten[one.sources[i]];
  }
  void set(int result, Lanes lanes, const Register& values, Lanes unsound);
  void set_all(int result, Lanes lanes, std::uint64_t value, Lanes unsound = 0);

  void enter(const Function& function, const Instruction* call, Lanes lanes);
  void leave();
  Lanes guarded(const Instruction& one, Lanes lanes) const;
  void jump(int target, int rejoin, Lanes taking);
  void compute(const Instruction& one, Lanes lanes);
  void repack(const Instruction& one, Lanes lanes);
  Register addresses(const Instruction& one, Lanes lanes, int size);
  void load(const Instruction& one, Lanes lanes);
  void store(const Instruction& one, Lanes lanes);
  void add_atomically(const Instruction& one, Lanes lanes);
  void exchange(const Instruction& one, Lanes lanes);
  void execute(const Instruction& one, Lanes lanes);

  Block& block_;
  Spaces memory_;
  unsigned first_thread_;
  std::uint64_t clock_ = 0;
  const Instruction* barrier_ = nullptr;  ///< Where it waits.
  std::vector<Frame> frames_;
  /// The register files: one for each function, since none is recursive.
  std::vector<std::pair<const Function*, std::unique_ptr<Register[]>>> files_;
};

}  // namespace ptx
