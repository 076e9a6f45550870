#include "host/results/stored/stored_logs.hpp"

#include <map>
#include <numeric>

#include "host/results/format.hpp"
#include "host/support/limits.hpp"

namespace drmpc {

void write_logs(NetcdfFile& file, const Logs& logs) {
  std::map<Log, std::int64_t> written;
  Vector values;
  std::vector<std::int64_t> starts;
  std::vector<std::int64_t> rows;
  std::vector<std::int64_t> columns;
  for (const std::vector<Log>& own : logs) {
    for (const Log& log : own) {
      const auto [place, is_new] = written.try_emplace(log, values.size());
      if (log && is_new) values.insert(values.end(), log->values.begin(), log->values.end());
      starts.push_back(place->second);
      rows.push_back(log ? log->rows : 0);
      columns.push_back(log ? log->columns : 0);
    }
  }
  if (values.empty()) return;
  const hsize_t sources = logs.front().size();
  const auto add_numbering = [&](const char* name, hsize_t size) {
    std::vector<std::int64_t> numbers(size);
    std::iota(numbers.begin(), numbers.end(), 0);
    h5::write(file.add_dimension(name, meaning_of(name), H5T_NATIVE_INT64, size), {{0}, {size}},
              numbers);
  };
  add_numbering("log_source", sources);
  add_numbering("log_value", values.size());
  h5::write(
      file.add_variable({"log_values", meaning_of("log_values"), {"log_value"}, {kChunkValues}},
                        H5T_NATIVE_DOUBLE),
      {{0}, {values.size()}}, values);
  const auto add = [&](const char* name, const std::vector<std::int64_t>& numbers) {
    h5::write(file.add_variable({name, meaning_of(name), {"case", "log_source"}, {0, 0}},
                                H5T_NATIVE_INT64),
              {{0, 0}, {logs.size(), sources}}, numbers);
  };
  add("log_start", starts);
  add("log_rows", rows);
  add("log_columns", columns);
}

Logs read_logs(hid_t file, int cases) {
  Logs logs(cases);
  if (h5::check(H5Lexists(file, "log_values", H5P_DEFAULT)) == 0) return logs;
  const auto dataset = [&](const char* name) {
    return h5::Handle(H5Dopen2(file, name, H5P_DEFAULT));
  };
  const h5::Shape shape = h5::shape_of(dataset("log_start"));
  const h5::Handle values = dataset("log_values");
  const auto size = static_cast<std::int64_t>(h5::Slab{{}, h5::shape_of(values)}.size());
  if (shape.size() != 2 || shape[0] != logs.size() || shape[1] > limits::kObstacles + 1)
    throw h5::Error("its logs are not by case and source");
  const auto numbers = [&](const char* name) {
    return h5::read<std::int64_t>(dataset(name), {{0, 0}, shape});
  };
  const std::vector<std::int64_t> starts = numbers("log_start");
  const std::vector<std::int64_t> rows = numbers("log_rows");
  const std::vector<std::int64_t> columns = numbers("log_columns");
  std::map<std::int64_t, Log> known;
  for (std::size_t i = 0; i < starts.size(); ++i) {
    Log& log = logs[i / shape[1]].emplace_back();
    if (rows[i] == 0) continue;
    if (starts[i] < 0 || rows[i] < 0 || rows[i] > limits::kCsvBytes || columns[i] < 1 ||
        columns[i] > limits::kComponents || starts[i] > size - rows[i] * columns[i])
      throw h5::Error("a log is out of range");
    if (!known[starts[i]]) {
      Matrix own(static_cast<int>(rows[i]), static_cast<int>(columns[i]));
      own.values =
          h5::read<double>(values, {{static_cast<hsize_t>(starts[i])}, {own.values.size()}});
      known[starts[i]] = std::make_shared<const Matrix>(std::move(own));
    }
    log = known[starts[i]];
  }
  return logs;
}

}  // namespace drmpc
