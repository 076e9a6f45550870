// The keys that give a distribution a memory.
#include <algorithm>
#include <cmath>

#include "host/reading/read.hpp"

namespace drmpc {

Matrix read_transition(const Field& field, int points) {
  field.matrix({points, "support point"}, {points, "support point"});
  Matrix transition(points, points);
  for (int l = 0; const Field& row : field.items())
    std::ranges::copy(read_probabilities(row, points), transition[l++]);
  return transition;
}

ProcessTable read_process(const Field& table, Drawn drawn, int points, Redraw usual) {
  const Field redraw = table["redraw"];
  const Field transition = table["transition"];
  const Field correlation = table["correlation"];
  const Field in_order = table["in_order"];
  ProcessTable process;
  process.is_stated = redraw || transition || correlation || in_order;
  transition.require(!transition || drawn == Drawn::kSupport,
                     "needs support points; give a continuous distribution a correlation, or read "
                     "a log with in_order = true");
  if (transition) process.transition = read_transition(transition, points);
  process.correlation = correlation.number_or(0);
  correlation.require(!correlation || drawn == Drawn::kContinuous,
                      "needs a continuous distribution; give support points a transition, or read "
                      "a log with in_order = true");
  correlation.require(std::abs(process.correlation) <= 1, "is {}; give a number from -1 to 1",
                      process.correlation);
  process.in_order = in_order && in_order.flag();
  in_order.require(!process.in_order || drawn == Drawn::kLog, "needs a log; give its samples");
  if (redraw) {
    process.redraw = static_cast<Redraw>(redraw.choice({"step", "iteration", "sequence"}));
  } else if (!correlation && !process.has_memory()) {
    process.redraw = usual;
  }
  const char* other_memory = process.in_order ? "in_order" : "correlation";
  redraw.require(process.redraw == Redraw::kStep || !process.has_memory(),
                 R"(holds one value, but {} changes it at each step; remove one of the two)",
                 transition ? "transition" : other_memory);
  return process;
}

}  // namespace drmpc
