// A key of a scenario, and where the user wrote it, so that any later step can place its errors.
#pragma once

#include <fmt/format.h>

#include <functional>
#include <memory>
#include <string>
#include <string_view>
#include <utility>

namespace drmpc {

/// Gives "file:line" of a key's value, or of the nearest table around it.
using Locator = std::function<std::string(const std::string& key)>;

class Key {
 public:
  Key() = default;
  /// The whole scenario.
  explicit Key(Locator locator) : locator_(std::make_shared<Locator>(std::move(locator))) {}

  const std::string& name() const { return name_; }
  /// "file:line"
  std::string place() const { return locator_ ? (*locator_)(name_) : "scenario"; }
  /// `path` may have dots.
  Key member(std::string_view path) const {
    return {locator_, name_.empty() ? std::string(path) : fmt::format("{}.{}", name_, path)};
  }
  Key item(std::size_t index) const { return {locator_, fmt::format("{}[{}]", name_, index)}; }

  /// Throws an InputError that reads "file:line: key message".
  [[noreturn]] void fail(std::string_view message) const;

  template <class... Args>
  void require(bool holds, fmt::format_string<Args...> message, Args&&... args) const {
    if (!holds) fail(fmt::format(message, std::forward<Args>(args)...));
  }

 private:
  Key(std::shared_ptr<const Locator> locator, std::string name)
      : locator_(std::move(locator)), name_(std::move(name)) {}

  std::shared_ptr<const Locator> locator_;
  std::string name_;
};

}  // namespace drmpc
