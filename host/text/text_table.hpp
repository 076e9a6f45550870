// Figures as people read them.
#pragma once

#include <string>
#include <vector>

#include "host/analysis/statistics.hpp"

namespace drmpc {

using TextRow = std::vector<std::string>;

/// Rows of equal length, in columns.
std::string aligned(const std::vector<TextRow>& rows);

/// Users' text, with nothing in it that a terminal would obey.
std::string printable(std::string text);

/// Six significant digits of a mean, or of `scale` if it is given, and as many decimals of its
/// interval.
std::string cost_cell(const Estimate& cost, double scale = 0, bool is_certain = false);
std::string probability_text(double fraction);
std::string probability_cell(const Estimate& fraction, bool is_certain = false);

/// A line for each.
std::string warnings_text(const std::vector<std::string>& warnings);

}  // namespace drmpc
