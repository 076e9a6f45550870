#include "host/cluster/worker.hpp"

#include "host/backend/pipeline.hpp"
#include "host/cases/cases.hpp"
#include "host/cluster/messages.hpp"

namespace drmpc {
namespace {

void work_for_leader(Link& link, Backend& backend, Control& control) {
  Cases granted;
  Work work{{}, [&](int) -> const CompiledScenario& { return granted.first(); }, 0};
  work.take = [&](int wish) -> std::optional<SequenceRange> {
    link.send(0, pack(Report{Report::kAsk, wish, ""}));
    const auto grant = opened<Grant>(link.receive().bytes);
    if (grant.range.count == 0) return {};
    if (!grant.scenario.empty()) {
      granted = parse_cases(grant.scenario, "the scenario of rank 0");
      std::vector<Log> logs;
      logs.reserve(grant.logs.size());
      for (const Matrix& rows : grant.logs)
        logs.push_back(rows.rows > 0 ? std::make_shared<const Matrix>(rows) : nullptr);
      granted.list.front().restore_logs(logs);
    }
    work.total = grant.total;
    return grant.range;
  };
  run_study(
      work, backend, control,
      [&](const Batch& batch) { link.send(0, pack(Report{Report::kResult, 0, pack(batch)})); },
      Order::kAny);
  if (control.stop) throw RunError("interrupted");
}

}  // namespace

void serve_leader(Link& link, const std::string& purpose, BackendOptions hardware,
                  Control& control) {
  std::string failure;
  try {
    std::vector<std::unique_ptr<Backend>> backends;
    backends.push_back(choose_backend(hardware).backend);
    if (hardware.is_auto() && backends.front()->name() != "cpu") {
      hardware.backend = "cpu";
      backends.push_back(choose_backend(hardware).backend);
    }
    Report hello{Report::kHello, 0, purpose};
    for (const auto& backend : backends)
      hello.offers.push_back({provenance_of(*backend), backend->threads()});
    link.send(0, pack(hello));
    if (const int taken = opened<Grant>(link.receive().bytes).offer; taken >= 0) {
      const std::unique_ptr<Backend> backend = std::move(backends.at(taken));
      backends.clear();
      work_for_leader(link, *backend, control);
    }
  } catch (const std::exception& error) {
    failure = error.what();
  }
  link.send(0, pack(Report{Report::kFarewell, 0, failure}));
}

}  // namespace drmpc
