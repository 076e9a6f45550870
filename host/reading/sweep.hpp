// The text of a scenario, with its overrides applied, as the cases that its [[case]] tables and its
// [sweep] make.
#pragma once

#include <toml++/toml.h>

#include <filesystem>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

#include "host/reading/data_files.hpp"
#include "host/reading/named_cases.hpp"
#include "host/scenario/scenario.hpp"
#include "host/support/swept_key.hpp"

namespace drmpc {

/// Its functions throw InputError. The text is parsed once, so a case costs the same in any sweep.
class Sweep {
 public:
  /// `overrides` are "KEY=VALUE", `source` names the text in errors, and the paths of its CSV files
  /// start at `folder`.
  Sweep(std::string_view text, std::string source, const std::vector<std::string>& overrides,
        const std::filesystem::path& folder, Use use);

  std::size_t size() const;
  std::vector<SweptKey> keys() const;
  /// Reads one case: a scenario, or one for each agent. Sets `text` to TOML that runs the case on
  /// its own.
  std::vector<Scenario> read(std::size_t index, std::string& text);
  /// Gives a Python policy the place of [controller], unless some case asks for one by its type.
  void use_python_policy();
  /// For a Controller: the case that was last read, with its numbers still formulas of parameters.
  const std::string& as_written() const { return as_written_; }
  /// A parameter that the last case was given and no formula reads; or empty.
  const std::string& unread_parameter() const { return unread_parameter_; }
  /// The CSV files that the cases so far have read.
  const std::set<std::filesystem::path>& data_files() const { return files_.paths(); }

 private:
  struct Axis {
    std::string key;
    const toml::array* values;
    std::size_t period = 1;  ///< The number of consecutive cases that share a value.

    const toml::node& value(std::size_t index) const {
      return (*values)[index / period % values->size()];
    }
  };

  void collect_axes(const Field& table, const std::string& prefix);
  void order_axes(const Field& table);
  std::size_t swept_size() const;
  /// The keys that this case sets, with their values.
  NamedCase settings_of(std::size_t index) const;
  /// The keys that a [[case]] sets for one type of controller alone.
  std::set<std::string> own_keys(std::size_t index) const;
  /// The names of those that an override or a case sets.
  std::vector<std::string> set_parameters(std::size_t index) const;
  std::string note_on_drawn_parameters(const toml::table& document, std::size_t index) const;
  std::string first_unread_parameter(const toml::table& document, std::size_t index) const;
  /// The values that any case gives `controller.type`.
  std::set<std::string> types_of_cases() const;

  std::string source_;
  Use use_;
  /// Only the parsed original knows its line numbers; a copy does not.
  std::shared_ptr<const toml::table> written_;
  toml::table common_;            ///< The document without its cases and its sweep.
  std::vector<NamedCase> named_;  ///< Each is combined with every case of the axes.
  std::vector<Axis> axes_;
  std::vector<std::string> overridden_;
  std::string as_written_;
  std::string unread_parameter_;
  DataFiles files_;
  bool has_several_controllers_ = false;
};

}  // namespace drmpc
