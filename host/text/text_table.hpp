// Formats tables and estimates for people to read.
#pragma once

#include <string>
#include <vector>

#include "host/analysis/statistics.hpp"

namespace drmpc {

using TextRow = std::vector<std::string>;

/// Lays out rows of equal length as aligned columns.
std::string aligned(const std::vector<TextRow>& rows);

/// Replaces the control characters in a user's text by spaces, so that a terminal cannot act on
/// them.
std::string printable(std::string text);

/// A mean and the half-width of its interval. Both get the decimals that give the mean six
/// significant digits, or give `scale` six if that is not 0.
std::string cost_cell(const Estimate& cost, double scale = 0, bool is_certain = false);
std::string probability_text(double fraction);
std::string probability_cell(const Estimate& fraction, bool is_certain = false);

/// One line for each warning.
std::string warnings_text(const std::vector<std::string>& warnings);

}  // namespace drmpc
