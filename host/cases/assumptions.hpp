// Which of the method's assumptions a valid scenario meets.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "host/task/compiled.hpp"

namespace drmpc {

struct Assumption {
  enum State : std::uint8_t {
    kHolds,
    kNotMet,  ///< The assumption is not met, as in most good problems. That needs no action.
    kFails,   ///< The remark says what to do.
    kUndecided,
  };

  State state;
  std::string claim;
  std::string remark;  ///< The evidence, or what follows if it does not hold. May be empty.
};

std::vector<Assumption> assumptions_of(const CompiledScenario& scenario);

}  // namespace drmpc
