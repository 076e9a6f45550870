// Robots among obstacles, as a constraint: g is `clearance - measure` for the closest pair. In a
// *swept* scene, each pair is taken where it is closest on the straight segment from the step
// before.
//
// If any robot has a shape, all robots and obstacles are *bodies*: polygons, rounded by their
// radii. A robot's heading is then a third axis of its position, along which obstacles extend
// without limit.
#pragma once

#include <cstdint>

#include "kernels/core/deadline.hpp"
#include "kernels/core/path.hpp"
#include "kernels/core/spread.hpp"
#include "kernels/model/bodies.hpp"
#include "kernels/model/zone_tree.hpp"

namespace drmpc {

enum class Measure : std::uint8_t { kDistance, kSignedDistance, kPenetration };

struct Robot {
  int position[kMaxAxes + 1];  ///< Indices of states. The spare one avoids padding bytes.
  double radius;
  // The rest apply only to a body.
  int first_edge = 0;  ///< In `Scene::edges`.
  int edge_count = 0;
  double reach = 0;  ///< The distance to its furthest corner.
  double turn = 0;   ///< Radians for each unit of its heading; 0 if it has none.
};

/// A box or a polygon, rounded by a radius. Its size may differ from one support point to the next.
struct Obstacle {
  double radius;
  int first_edge;  ///< Of a polygon, in `Scene::edges`. Each support point has `edge_count`.
  int edge_count;
  double velocity[kMaxAxes];
  /// A box outside which a point robot has g <= delta, and no collision, for every support point.
  double zone_centre[kMaxAxes];
  double zone_half[kMaxAxes];
  /// In a `tracked` scene, this moves the obstacle too. It has a row for each step from
  /// `first_step` to `last_step` steps later, after which the obstacle stands still.
  const double* track = nullptr;
  double last_step = 0;
  double first_step = 0;
  const double* margins = nullptr;  ///< If it is not null, what each row adds to the radius.
  std::int64_t is_fixed = 0;        ///< 1 if it is the same at every support point.
};

/// Another agent, as an obstacle to a point. `places` has a row for each step.
DRMPC_INLINE Obstacle tracked_ball(const Path& places, double radius) {
  return {radius, 0, 0, {}, {}, {radius, radius, radius}, places.points, places.count - 1.0};
}

/// The separation of one robot from one obstacle, with both radii taken off the distance.
template <Team T, int Axes, bool Swept>
struct Encounter : Separation<T, Axes> {
  Position<T, Axes> robot;  ///< The robot's position at the closest approach.
  Real<T> back;  ///< How long before the end of the step that is, as a fraction of the step.
};

/// A `displace` for `Scene::for_encounters` that leaves each obstacle at its support point's place.
struct InPlace {
  template <class Value>
  DRMPC_KERNEL Value operator()(int /*obstacle*/, int /*axis*/, Value position) const {
    return position;
  }
};

struct Scene {
  Known<int, Fact::kAxes> axes;  ///< 2 or 3.
  Known<int, Fact::kSupport> support;
  Known<int, Fact::kRobots> robot_count;
  Known<int, Fact::kObstacles> obstacle_count;
  int time_slot;  ///< Where a point holds the time. The states of the step before follow it.
  Known<bool, Fact::kIsMoving> moving;  ///< Whether it reads the time.
  Known<bool, Fact::kIsSwept> swept;
  Known<bool, Fact::kHasBodies> has_bodies;
  Known<bool, Fact::kIsTracked> tracked;  ///< Whether its obstacles have tracks.
  Known<Measure, Fact::kMeasure> measure;
  const Robot* robots;
  const Obstacle* obstacles;
  const Edge* edges;
  const double* places;  ///< [obstacle][support]: the shape's origin, then a box's half sides.
  double clearance;
  ZoneTree tree{};
  double travel_of_w = 0;  ///< The furthest that w can move an obstacle.
  /// `travel_of_w` under the limit. It stands for the obstacles whose tangents are left out.
  double distant_g = -kInfinity;
  /// Bodies that stay further apart than this cannot decide whether the risk is within its limit,
  /// so their closest approach is not sought. It is infinite in a scene that is scored.
  double distant_gap = kInfinity;
  /// Once it has expired, the segments of bodies count as blocked.
  Deadline* time_limit = nullptr;

  template <Team T>
  DRMPC_KERNEL bool is_swept() const {
    return kSupports<T, Feature::kSwept> && swept;
  }
  template <Team T>
  DRMPC_KERNEL bool has_tree() const {
    return kSupports<T, Feature::kManyObstacles> && tree.size > 0;
  }
  DRMPC_INLINE int slot_before(int state) const { return time_slot + 1 + state; }

  /// Calls `body(slot)` for each slot of a point that the scene reads.
  template <Team T, class Body>
  DRMPC_KERNEL void for_slots(Body body) const {
    if (moving) body(time_slot);
    for (int r = 0; r < robot_count; ++r) {
      for (int a = 0; a < axes; ++a) {
        body(robots[r].position[a]);
        if (is_swept<T>()) body(slot_before(robots[r].position[a]));
      }
    }
  }

  template <Team T>
  DRMPC_KERNEL bool has_tracks() const {
    return kSupports<T, Feature::kTracks> && tracked;
  }

  template <class Value>
  DRMPC_KERNEL static Value row_of_track(const Obstacle& obstacle, Value time) {
    return lesser(greater(time - obstacle.first_step, 0.0), obstacle.last_step);
  }

  template <class Value>
  DRMPC_KERNEL Value on_track(const Obstacle& obstacle, Value time, int axis) const {
    return look_up(obstacle.track + axis, row_of_track(obstacle, time) * static_cast<double>(axes));
  }

  /// How far an obstacle has moved since the step before.
  template <Team T>
  DRMPC_KERNEL Real<T> travel(LaneArray<T> point, const Obstacle& obstacle, int axis) const {
    if (!has_tracks<T>()) return obstacle.velocity[axis];
    return on_track(obstacle, point[time_slot], axis) -
           on_track(obstacle, point[time_slot] - 1.0, axis) + obstacle.velocity[axis];
  }

  /// A robot's position in the frame of `obstacle`, which has moved since time 0.
  template <Team T>
  DRMPC_KERNEL Real<T> relative(LaneArray<T> point, const Robot& robot, const Obstacle& obstacle,
                                int axis) const {
    Real<T> position = point[robot.position[axis]];
    if (!moving) return position;
    if (has_tracks<T>()) position = position - on_track(obstacle, point[time_slot], axis);
    return mul_add(point[time_slot], -obstacle.velocity[axis], position);
  }

  /// The robot's displacement back to the step before, in the frame of an obstacle that has
  /// `travelled`.
  template <Team T>
  DRMPC_KERNEL Real<T> motion_back(LaneArray<T> point, const Robot& robot, Real<T> travelled,
                                   int axis) const {
    return point[slot_before(robot.position[axis])] - point[robot.position[axis]] + travelled;
  }

  /// Calls `visit(obstacle, lanes)` for the obstacles whose zones are within `reach` of `robot`,
  /// and perhaps for others.
  template <Team T, class Visit>
  DRMPC_KERNEL void for_obstacles_near(LaneArray<T> point, const Robot& robot, Real<T> reach,
                                       Visit visit) const {
    if (!has_tree<T>()) {
      for (int o = 0; o < obstacle_count; ++o) visit(o, T::lane() >= 0.0);
      return;
    }
    Position<T, kMaxAxes> low;
    Position<T, kMaxAxes> high;
    unrolled<kMaxAxes>([&](int a) {
      const int slot = robot.position[a < axes ? a : 0];
      const Real<T> before = point[is_swept<T>() ? slot_before(slot) : slot];
      low.axis[a] = lesser(point[slot], before);
      high.axis[a] = greater(point[slot], before);
    });
    tree.for_near(low, high, reach + (robot.radius + robot.reach), visit);
  }

  /// False in the lanes where `robot` is outside every zone.
  template <Team T>
  DRMPC_KERNEL Mask<T> is_near(LaneArray<T> point, const Robot& robot) const {
    Real<T> nearest = kInfinity;
    for_obstacles_near(point, robot, 0.0, [&](int o, Mask<T> /*lanes*/) {
      Real<T> outside = -kInfinity;
      for (int a = 0; a < axes; ++a) {
        Real<T> offset = relative(point, robot, obstacles[o], a) - obstacles[o].zone_centre[a];
        if (is_swept<T>()) {
          const Real<T> before =
              offset + motion_back(point, robot, travel(point, obstacles[o], a), a);
          offset = greater(lesser(offset, before), lesser(-offset, -before));
        } else {
          offset = magnitude(offset);
        }
        outside = greater(outside, offset - obstacles[o].zone_half[a]);
      }
      nearest = lesser(nearest, outside);
    });
    return !(nearest > robot.radius + robot.reach);
  }

  /// False in the lanes that are safe under any distribution, as far as a cheap test can tell.
  template <Team T>
  DRMPC_KERNEL Mask<T> may_bind(T team, LaneArray<T> point) const {
    Mask<T> near = team.lane() < 0.0;
    for (int r = 0; r < robot_count; ++r) near = near || is_near(point, robots[r]);
    return near;
  }

  /// The least gap between a robot and an obstacle at each support point. 0 or less is a collision.
  template <Team T>
  DRMPC_STAGE void find_gaps(LaneArray<T> point, LaneArray<T> gaps, Spread<T> spread = {}) const {
    spread.for_own(support, [&](int l) { gaps.set(l, kInfinity); });
    const auto include = [&](int /*pair*/, int l, const auto& met) {
      gaps.set(l, lesser(gaps[l], met.distance));
    };
    if (!has_tree<T>()) return for_encounters<false>(point, InPlace{}, include, spread);
    widen_until_exact(point, gaps, include, spread);
  }

  template <class Value>
  DRMPC_KERNEL Value g_of_gap(Value gap) const {
    if (measure == Measure::kDistance) return clearance - greater(0.0, gap);
    return clearance - (measure == Measure::kPenetration ? lesser(0.0, gap) : gap);
  }

  /// The gap of one pair at support point `l`, at a fraction `back` of the segment back to the step
  /// before. It is convex in the states. The scene must have no bodies.
  template <Team T>
  DRMPC_KERNEL Real<T> gap_at(LaneArray<T> point, int pair, int l, double back) const {
    const Robot& robot = robots[pair / obstacle_count];
    const int o = pair % obstacle_count;
    const Obstacle& obstacle = obstacles[o];
    Real<T> gap = 0.0;
    with_layout<T>([&]<int Axes, bool Swept>() {
      const double* place = places + (o * support + l) * 2 * Axes;
      Position<T, Axes> offset;
      unrolled<Axes>([&](int a) {
        offset.axis[a] = relative(point, robot, obstacle, a) - place[a];
        if constexpr (Swept)
          offset.axis[a] = mul_add(back, motion_back(point, robot, travel(point, obstacle, a), a),
                                   offset.axis[a]);
      });
      const Edge* own = edges + obstacle.first_edge + l * obstacle.edge_count;
      gap = separation<false>({place + Axes, own, obstacle.edge_count}, offset).distance;
    });
    return gap - (robot.radius + obstacle.radius);
  }

  /// Calls `visit(pair, l, encounter)` for each pair and support point. Pairs are numbered robot by
  /// robot. `displace(obstacle, axis, position)` gives a position as that obstacle sees it.
  template <bool WithNormal, Team T, class Displace, class Visit>
  DRMPC_KERNEL void for_encounters(LaneArray<T> point, Displace displace, Visit visit,
                                   Spread<T> spread = {}) const {
    with_layout<T>([&]<int Axes, bool Swept>() {
      for (int r = 0; r < robot_count; ++r) {
        for (int o = 0; o < obstacle_count; ++o)
          meet_pair<Axes, Swept, WithNormal>(point, r, o, displace, visit, spread);
      }
    });
  }

  /// `for_encounters`, for the pairs that are within `reach` in some lane. Before each of those
  /// pairs, it calls `begin(pair, those lanes)`.
  template <bool WithNormal, Team T, class Begin, class Visit>
  DRMPC_KERNEL void for_near_encounters(LaneArray<T> point, Real<T> reach, Begin begin, Visit visit,
                                        Spread<T> spread) const {
    with_layout<T>([&]<int Axes, bool Swept>() {
      for (int r = 0; r < robot_count; ++r) {
        for_obstacles_near(point, robots[r], reach, [&](int o, Mask<T> lanes) {
          begin(r * obstacle_count + o, lanes);
          meet_pair<Axes, Swept, WithNormal>(point, r, o, InPlace{}, visit, spread);
        });
      }
    });
  }

  /// The motion of a robot that stands at `at`, and stood at `at + move` a step before.
  template <Team T>
  DRMPC_KERNEL Motion<T> motion_of(const Robot& robot, Position<T, 3> at,
                                   Position<T, 3> move) const {
    at.axis[2] = at.axis[2] * robot.turn;
    move.axis[2] = move.axis[2] * robot.turn;
    return {
        {edges + robot.first_edge, robot.edge_count, robot.turn == 0 ? 0 : robot.reach}, at, move};
  }

  /// Calls `body` with `axes` and `swept` as its template arguments.
  template <Team T, class Work>
  DRMPC_KERNEL void with_layout(Work body) const {
    if constexpr (kSupports<T, Feature::kSwept>) {
      if (swept && axes == 2) return body.template operator()<2, true>();
      if (swept) return body.template operator()<3, true>();
    }
    if (axes == 2) return body.template operator()<2, false>();
    body.template operator()<3, false>();
  }

 private:
  struct Body {
    const double* half;
    const Edge* edges;
    int edge_count;
  };

  /// Includes the obstacles within a growing distance, until none that is left out can be the
  /// nearest.
  template <Team T, class Include>
  DRMPC_STAGE void widen_until_exact(LaneArray<T> point, LaneArray<T> gaps, Include include,
                                     Spread<T> spread) const {
    Real<T> reach = tree.spacing / 2;
    for (Mask<T> open = T::lane() >= 0.0; T::any(open);) {
      for_near_encounters<false>(
          point, select(open, reach, -kInfinity), [](int, Mask<T>) {}, include, spread);
      Real<T> widest = -kInfinity;
      spread.for_own(support, [&](int l) { widest = greater(gaps[l], widest); });
      open = open && (widest > reach);
      reach = lesser(widest, reach * 4.0);
    }
  }

  template <int Axes, bool Swept, bool WithNormal, Team T, class Displace, class Visit>
  DRMPC_KERNEL void meet_pair(LaneArray<T> point, int r, int o, Displace displace, Visit visit,
                              Spread<T> spread) const {
    const Robot& robot = robots[r];
    const Obstacle& obstacle = obstacles[o];
    const double radii = robot.radius + obstacle.radius;
    Position<T, Axes> at;
    Position<T, Axes> seen;
    Position<T, Axes> move{};
    Position<T, Axes> own_move{};
    unrolled<Axes>([&](int a) {
      at.axis[a] = point[robot.position[a]];
      seen.axis[a] = displace(o, a, relative(point, robot, obstacle, a));
      if constexpr (Swept) {
        const Real<T> travelled = travel(point, obstacle, a);
        move.axis[a] = motion_back(point, robot, travelled, a);
        own_move.axis[a] = move.axis[a] - travelled;
      }
    });
    // Copies, since the compiler must assume that a store of lanes may change anything.
    const int count = support;
    const int pair = r * obstacle_count + o;
    const Body first{places + o * count * 2 * Axes + Axes, edges + obstacle.first_edge,
                     obstacle.edge_count};
    // Only bodies are expensive enough to be worth a branch.
    const bool is_met_once = kSupports<T, Feature::kBodies> && Axes == 3 && obstacle.is_fixed != 0;
    spread.in_step(is_met_once ? 1 : count, [&](std::ptrdiff_t l, bool is_own) {
      const Body body{first.half + l * 2 * Axes, first.edges + l * first.edge_count,
                      first.edge_count};
      const double* place = body.half - Axes;
      Position<T, Axes> offset;
      unrolled<Axes>([&](int a) { offset.axis[a] = seen.axis[a] - place[a]; });
      Encounter<T, Axes, Swept> met{{}, at, 0.0};
      if (!meet_bodies<WithNormal>(robot, body, offset, move, radii, met)) {
        if constexpr (Swept) {
          meet_on_segment<WithNormal>(body, offset, move, met);
        } else {
          static_cast<Separation<T, Axes>&>(met) = separation<WithNormal>(body, offset);
        }
      }
      if constexpr (Swept) met.robot = moved(at, own_move, met.back);
      met.distance = met.distance - radii;
      if (has_tracks<T>() && obstacle.margins != nullptr)
        met.distance =
            met.distance - look_up(obstacle.margins, row_of_track(obstacle, point[time_slot]));
      if (is_met_once) {
        spread.for_own(count, [&](int each) { visit(pair, each, met); });
      } else if (is_own) {
        visit(pair, static_cast<int>(l), met);
      }
    });
  }

  /// Fills in `met` if the scene has bodies, and returns whether it has.
  template <bool WithNormal, Team T, int Axes, bool Swept>
  DRMPC_KERNEL bool meet_bodies(const Robot& robot, const Body& body, const Position<T, Axes>& from,
                                const Position<T, Axes>& move, double radii,
                                Encounter<T, Axes, Swept>& met) const {
    if constexpr (kSupports<T, Feature::kBodies> && Axes == 3) {
      if (!has_bodies) return false;
      const Position<T, 3> still{{0.0, 0.0, 0.0}};
      if (Swept && has_expired<T>(time_limit)) {
        static_cast<Separation<T, 3>&>(met) = {-kInfinity, still};
        return true;
      }
      const BodyPair<T> pair{motion_of(robot, from, Swept ? move : still),
                             {{body.edges, body.edge_count, 0}, still, still}};
      // The controller's tangents only guide its search. The verifier takes no normals.
      const bool is_thorough = !WithNormal || distant_gap == kInfinity;
      if constexpr (Swept) met.back = pair.closest_fraction(distant_gap + radii, is_thorough);
      static_cast<Separation<T, 3>&>(met) = pair.separation(met.back);
      met.normal.axis[2] = met.normal.axis[2] * robot.turn;
      return true;
    }
    return false;
  }

  template <bool WithNormal, Team T, int Axes>
  DRMPC_KERNEL static Separation<T, Axes> separation(const Body& body,
                                                     const Position<T, Axes>& offset) {
    if constexpr (Axes == 2) {
      if (body.edge_count > 0)
        return polygon_separation<WithNormal>(body.edges, body.edge_count, offset);
    }
    return box_separation<WithNormal>(body.half, offset);
  }

  template <Team T, int Axes>
  DRMPC_KERNEL static Approach<T> approach(const Body& body, const Position<T, Axes>& from,
                                           const Position<T, Axes>& move) {
    if constexpr (Axes == 2) {
      if (body.edge_count > 0) return polygon_approach(body.edges, body.edge_count, from, move);
    }
    return box_approach(body.half, from, move);
  }

  /// The deepest point of a segment that crosses a shape is at a kink of the distance. The gradient
  /// there is the convex combination of the normals on either side that is perpendicular to the
  /// segment.
  template <Team T, int Axes>
  DRMPC_STAGE static Position<T, Axes> combine_normals(Body body, Position<T, Axes> from,
                                                       Position<T, Axes> move, Mask<T> crosses,
                                                       Encounter<T, Axes, true> met) {
    const auto early = separation<true>(body, moved(from, move, met.back - kBesideKink)).normal;
    const auto late = separation<true>(body, moved(from, move, met.back + kBesideKink)).normal;
    const Real<T> falls = dot(early, move);
    const Real<T> rises = dot(late, move);
    const Mask<T> is_combined = crosses && (falls <= 0.0) && (rises >= 0.0) && (rises > falls);
    unrolled<Axes>([&](int a) {
      const Real<T> combination = (rises * early.axis[a] - falls * late.axis[a]) / (rises - falls);
      met.normal.axis[a] = select(is_combined, combination, met.normal.axis[a]);
    });
    return met.normal;
  }

  template <bool WithNormal, Team T, int Axes>
  DRMPC_KERNEL static void meet_on_segment(const Body& body, const Position<T, Axes>& from,
                                           const Position<T, Axes>& move,
                                           Encounter<T, Axes, true>& met) {
    const Approach<T> closest = approach(body, from, move);
    met.back = closest.fraction;
    static_cast<Separation<T, Axes>&>(met) =
        separation<WithNormal>(body, moved(from, move, met.back));
    met.distance = select(closest.crosses, lesser(met.distance, 0.0), met.distance);
    if constexpr (WithNormal) {
      if (T::any(closest.crosses))
        met.normal = combine_normals(body, from, move, closest.crosses, met);
    }
  }
};

}  // namespace drmpc
