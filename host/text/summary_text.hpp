// A summary as people read it: whole, or on one screen.
#pragma once

#include <string>
#include <string_view>

#include "host/analysis/summary.hpp"

namespace drmpc {

/// Of these cases; empty if the plant is the model.
std::string plant_text(const Summary& summary, const std::vector<int>& cases);

/// Of these cases, with the `most` agents of each that are likeliest to collide; empty if it is no
/// fleet.
std::string agents_text(const Summary& summary, const std::vector<int>& cases, int most);

/// Of these cases; empty if the study has no metrics.
std::string metrics_text(const Summary& summary, const std::vector<int>& cases);

/// With `only`, just that table, but all of it.
std::string tables_text(const Summary& summary, std::string_view only);

/// The answer, any warnings, the main figures of each case, and how to get the rest.
std::string one_screen(const Summary& summary);

}  // namespace drmpc
