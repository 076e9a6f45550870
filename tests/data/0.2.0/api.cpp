// Every name of the C++ library in release 0.2.0, with its type.
#include <drmpc/drmpc.hpp>
#include <iostream>
#include <type_traits>

int main(int, char** arguments) {
  static_assert(std::is_base_of_v<std::runtime_error, drmpc::InputError>);
  static_assert(std::is_base_of_v<std::runtime_error, drmpc::RunError>);
  static_assert(
      std::is_same_v<drmpc::Results::Row,
                     std::map<std::string, std::variant<std::int64_t, double, std::string>>>);
  const drmpc::RunOptions options{1, "cpu", "0/2", false, true};
  static_assert(std::is_same_v<decltype(options.threads), int>);
  static_assert(std::is_same_v<decltype(options.backend), decltype(options.shard)>);
  static_assert(std::is_same_v<decltype(options.resume), decltype(options.force)>);

  const std::filesystem::path scenario = arguments[1];
  const drmpc::Results shard =
      drmpc::Study::load(scenario, {"study.sequences=4"}).run("shard.h5", options);
  drmpc::Study::load(scenario).run("whole.h5");
  const drmpc::Results results(std::filesystem::path("whole.h5"));
  const std::vector<double> costs = results.values("cost", 0);
  const std::vector<drmpc::Results::Row> cases = results.summary();
  const std::string version = drmpc::version();
  std::cout << shard.sequences() << ' ' << results.cases() << ' ' << results.iterations() << ' '
            << costs.size() << ' ' << cases.size() << ' ' << results.summary("iterations").size();
  try {
    drmpc::Study::parse("");
    drmpc::Study::parse("", {"mpc.horizon=1"});
  } catch (const drmpc::InputError&) {
    return version.empty() ? 1 : 0;
  }
  return 1;
}
