#include "host/analysis/score.hpp"

#include <utility>

namespace drmpc {

std::vector<Figure> headed_figures(const StudyHeader& study) {
  std::vector<Figure> all;
  for (std::size_t index = 0; index < kFigureCount; ++index) {
    const FigureRow& row = figures::kRows[index];
    if (row.heading != nullptr && !study.absent.contains(row.variable)) all.emplace_back(index);
  }
  return all;
}

Score::Score(std::span<const Outcome> sequence, double delta) {
  // The rows are constants here, so that each one's function is inlined.
  const auto reduce_row = [&]<std::size_t Index>() {
    constexpr FigureRow kRow = figures::kRows[Index];
    values_[Index] = reduce(kRow.reduction, static_cast<int>(sequence.size()), [&](int j) {
      return figures::kRows[Index].value({sequence[j], delta});
    });
  };
  [&]<std::size_t... Index>(std::index_sequence<Index...>) {
    (reduce_row.operator()<Index>(), ...);
  }(std::make_index_sequence<kFigureCount>());
  if (!was_set_up()) return;
  for (const Outcome& one : sequence)
    worst_violation.raise_to({one.limit_excess, one.broken_limit, one.broken_limit_index});
}

void Tally::add(const Score& score) {
  // The kinds are constants here, so that no figure takes a branch on its kind.
  [&]<std::size_t... Index>(std::index_sequence<Index...>) {
    ((figures::kRows[Index].kind != FigureKind::kMean || score.was_set_up()
          ? figures_[Index].add(figures::kRows[Index].kind, score[Figure(Index)])
          : void()),
     ...);
  }(std::make_index_sequence<kFigureCount>());
  worst_violation.raise_to(score.worst_violation);
  proven.add(score["proven_plans"], score["steps"]);
}

Estimate Tally::reliability() const {
  const Estimate over = estimate("over_limit");
  return {1 - over.mean, 1 - over.high, 1 - over.low};
}

void PairedTally::add(const Score& score, const Score& baseline) {
  for (std::size_t index = 0; index < kFigureCount; ++index) {
    const FigureKind kind = figures::kRows[index].kind;
    if (kind != FigureKind::kMean || (score.was_set_up() && baseline.was_set_up()))
      figures_[index].add(kind, score[Figure(index)] - baseline[Figure(index)]);
  }
}

Estimate PairedTally::reliability() const {
  const Estimate over = estimate("over_limit");
  return {0.0 - over.mean, 0.0 - over.high, 0.0 - over.low};
}

}  // namespace drmpc
