// Each probe runs one kernel over `count` inputs, stored one after another, an input for each lane.
#pragma once

#include "kernels/ocp/evaluator.hpp"

namespace drmpc {

/// The widest team. Scratch holds this many lanes.
inline constexpr int kProbeLanes = 32;

struct RiskProbe {
  AmbiguitySet set;
  Interest interest;
  int count;
  const double* g;  ///< [count][support]
  double* risk;     ///< [count]
  double* weights;  ///< [count][support]
  double* scratch;  ///< [2 * support + 1 + risk_scratch][kProbeLanes]
};

struct SceneProbe {
  Scene scene;
  int states;
  int count;
  const double* points;   ///< [count][states]
  const double* anchors;  ///< [count][states]
  double* g;              ///< [count][support]
  double* bound;          ///< [count][support]: the anchor's tangents, at the point.
  double* near;           ///< [count]: 1 where g may bind.
  double* scratch;        ///< [states + 2 * support + tangent_size + 1][kProbeLanes]
};

struct Probes {
  const char* name;
  void (*risk)(const RiskProbe&);
  void (*scene)(const SceneProbe&);
};

template <Team T>
DRMPC_KERNEL void load_lanes(T team, Path inputs, int first, LaneArray<T> to) {
  for (int i = 0; i < inputs.stride; ++i) to.set(i, inputs.load(team, first, i));
}

/// Writes each lane's `size` values as a row of `to`, if it is among the `left` that remain.
template <Team T>
DRMPC_KERNEL void store_lanes(T team, LaneArray<T> from, int size, int left, double* to) {
  for_each(team, lesser(left, T::width), [&](int lane) {
    for (int i = 0; i < size; ++i) to[lane * size + i] = from.of_lane(lane)[i * T::width];
  });
}

template <Team T>
DRMPC_KERNEL void run_probe(T team, const RiskProbe& probe) {
  const int size = probe.set.centre.size;
  const LaneArray<T> risk{probe.scratch};
  const LaneArray<T> g = risk.from(1);
  const LaneArray<T> weights = g.from(size);
  for (int first = 0; first < probe.count; first += T::width) {
    load_lanes(team, {probe.g, size, probe.count}, first, g);
    risk.set(0, worst_case_cvar(team, probe.set, g, weights.from(size), probe.interest));
    worst_case_weights(team, probe.set, g, weights.from(size), -kInfinity, weights);
    store_lanes(team, risk, 1, probe.count - first, probe.risk + first);
    store_lanes(team, weights, size, probe.count - first, probe.weights + first * size);
  }
}

template <Team T>
DRMPC_KERNEL void run_probe(T team, const SceneProbe& probe) {
  const Scene& scene = probe.scene;
  const LaneArray<T> near{probe.scratch};
  const LaneArray<T> point = near.from(1);
  const LaneArray<T> g = point.from(probe.states);
  const LaneArray<T> pairs = g.from(scene.support);
  const LaneArray<T> tangents = pairs.from(scene.support);
  for (int first = 0; first < probe.count; first += T::width) {
    const int left = probe.count - first;
    load_lanes(team, {probe.anchors, probe.states, probe.count}, first, point);
    take_tangents(scene, point, tangents);
    load_lanes(team, {probe.points, probe.states, probe.count}, first, point);
    evaluate_tangents(scene, tangents, point, g, pairs);
    store_lanes(team, g, scene.support, left, probe.bound + first * scene.support);
    ConstraintView{scene, {}, 0, false, false, nullptr, nullptr, 0}.evaluate(point, g);
    store_lanes(team, g, scene.support, left, probe.g + first * scene.support);
    near.set(0, select(scene.may_bind(team, point), 1.0, 0.0));
    store_lanes(team, near, 1, left, probe.near + first);
  }
}

template <Team T>
constexpr Probes probes_of(const char* name) {
  return {name, [](const RiskProbe& probe) { run_probe(T{}, probe); },
          [](const SceneProbe& probe) { run_probe(T{}, probe); }};
}

}  // namespace drmpc
