// The program's tables of keys, commands, variables, columns and limits, as JSON.
// scripts/reference.py writes the manual's reference from it.
#pragma once

#include <CLI/App.hpp>
#include <string>

namespace drmpc {

std::string reference_json(const CLI::App& program);

}  // namespace drmpc
