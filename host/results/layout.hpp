// Where in a study file's variables the results of a sequence are.
#pragma once

#include "host/results/batch.hpp"
#include "host/results/header.hpp"
#include "host/storage/hdf5.hpp"

namespace drmpc {

inline h5::Slab outcome_slab(const StudyHeader& header, const SequenceRange& range) {
  const auto size = [](int value) { return static_cast<hsize_t>(value); };
  return {{size(range.case_index), size(range.first - header.first), 0},
          {1, size(range.count), size(header.iterations)}};
}

inline h5::Slab sequence_slab(const StudyHeader& header, const SequenceRange& range) {
  h5::Slab slab = outcome_slab(header, range);
  slab.start.pop_back();
  slab.count.pop_back();
  return slab;
}

inline h5::Slab agent_slab(const StudyHeader& header, const SequenceRange& range) {
  h5::Slab slab = outcome_slab(header, range);
  slab.start.push_back(0);
  slab.count.push_back(header.agent_names.size());
  return slab;
}

/// Gives a sequence as many slots for obstacles as the study has, since its case may have fewer.
inline void pad_obstacles(const StudyHeader& header, KeptSequence& kept) {
  if (header.obstacles == 0) return;
  const std::size_t rows = std::size_t{1} * header.iterations * kept.length;
  const std::size_t own = kept.obstacle_positions.size() / rows;
  Matrix padded(static_cast<int>(rows), header.obstacles * header.axes, kPadding);
  for (int row = 0; row < padded.rows; ++row)
    std::copy_n(kept.obstacle_positions.data() + row * own, own, padded[row]);
  kept.obstacle_positions = std::move(padded.values);
}

inline h5::Slab kept_slab(const StudyHeader& header, int case_index, int sequence, KeptAxis axis,
                          int steps) {
  h5::Slab slab = outcome_slab(header, {case_index, sequence, 1});
  for (const std::size_t size : header.sizes_of(axis, steps)) slab.count.push_back(size);
  slab.start.resize(slab.count.size());
  return slab;
}

}  // namespace drmpc
