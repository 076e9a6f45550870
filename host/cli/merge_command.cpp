#include "host/cli/commands.hpp"
#include "host/cli/terminal/signals.hpp"
#include "host/results/merge.hpp"
#include "host/text/summary_text.hpp"

namespace drmpc {

Answer merge_command(const MergeArguments& arguments) {
  merge_shards({arguments.parts.begin(), arguments.parts.end()}, arguments.output, arguments.force,
               stop_on_signals().stop);
  return {one_screen(summarise(arguments.output))};
}

}  // namespace drmpc
