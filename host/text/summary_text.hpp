// A summary as text for people to read: in full, or on one screen.
#pragma once

#include <string>
#include <string_view>

#include "host/analysis/summary.hpp"

namespace drmpc {

/// The table of the plant's figures for `cases`. Empty if the plant follows the model.
std::string plant_text(const Summary& summary, const std::vector<int>& cases);

/// The table of agents for `cases`, with the `most` agents of each case that are likeliest to
/// collide. Empty if the study has no fleet.
std::string agents_text(const Summary& summary, const std::vector<int>& cases, int most);

/// The table of metrics for `cases`. Empty if the study has no metrics.
std::string metrics_text(const Summary& summary, const std::vector<int>& cases);

/// Every table, with the long ones shortened. If `only` names a table, that table alone, in full.
std::string tables_text(const Summary& summary, std::string_view only);

/// The answer, any warnings, the main figures of each case, and how to get the rest.
std::string one_screen(const Summary& summary);

/// Says whether an iteration's collision probability is exact, or the 0 or 1 that happened.
std::string exactness_text(const Summary& summary);

}  // namespace drmpc
