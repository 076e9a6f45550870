// Lanes that part at a branch run together again from its immediate post-dominator: the first
// instruction that is on every path from the branch to the function's end.
#pragma once

#include <boost/graph/adjacency_list.hpp>
#include <boost/graph/dominator_tree.hpp>
#include <vector>

#include "tests/ptx/program.hpp"

namespace ptx {

inline void find_rejoins(std::vector<Instruction>& code) {
  const std::size_t end = code.size();
  boost::adjacency_list<boost::vecS, boost::vecS, boost::bidirectionalS> backwards(end + 1);
  for (std::size_t at = 0; at < end; ++at) {
    const Instruction& one = code[at];
    const bool leaves = one.kind == Kind::kReturn || one.kind == Kind::kTrap;
    if (leaves) boost::add_edge(end, at, backwards);
    if (one.kind == Kind::kBranch) boost::add_edge(one.target, at, backwards);
    if (one.guard >= 0 || !(leaves || one.kind == Kind::kBranch))
      boost::add_edge(at + 1, at, backwards);
  }
  std::vector<std::size_t> dominators(end + 1, end);
  boost::lengauer_tarjan_dominator_tree(backwards, end, dominators.data());
  for (std::size_t at = 0; at < end; ++at) code[at].rejoin = static_cast<int>(dominators[at]);
}

}  // namespace ptx
