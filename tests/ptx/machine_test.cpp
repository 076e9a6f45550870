// nvcc's code is tested on the interpreter, so the interpreter is tested on kernels with known
// answers and faults.
#include "tests/ptx/machine.hpp"

#include <gtest/gtest.h>

#include <bit>

#include "tests/ptx/spaces.hpp"

namespace ptx {
namespace {

/// Runs `body` with %t as the thread, and %own as the address of its word, which is unwritten and
/// receives %x.
struct Ran {
  explicit Ran(const std::string& body, unsigned threads = kLanes, const std::string& before = "")
      : module(parse("test.ptx", before + R"(
          .entry test(.param .u64 words) {
            .local .align 8 .b8 frame[16];
            .shared .align 8 .b8 common[256];
            ld.param.u64 %all, [words];
            mov.u32 %t, %tid.x;
            mad.wide.u32 %own, %t, 4, %all;
            mov.u32 %x, 0;
            )" + body + "st.u32 [%own], %x; ret; }")),
        words(threads) {
    std::vector<std::uint8_t> written(4 * words.size());
    const auto address = std::bit_cast<std::uint64_t>(words.data());
    const Region region{address, written.size(), reinterpret_cast<std::byte*>(words.data()),
                        written.data()};
    const auto bytes = std::as_bytes(std::span(&address, 1));
    run(module, module.functions.back(),
        {1, threads, 0, {{bytes.begin(), bytes.end()}}, [&](std::uint64_t) { return region; }});
  }

  std::int64_t sum(std::int64_t Counts::* member) const {
    std::int64_t total = 0;
    for (const Instruction& one : module.functions.back().code) total += one.counts.*member;
    return total;
  }

  Module module;
  std::vector<int> words;
};

std::string fault_of(const std::string& body) {
  try {
    const Ran ran(body);
  } catch (const Fault& fault) {
    return fault.what();
  }
  return "";
}

TEST(PtxMachine, LanesPartAndMeetAgain) {
  const Ran ran(R"(mov.u32 %i, 0;
      loop: setp.ge.s32 %p, %i, %t; @%p bra done;
      add.s32 %i, %i, 1; add.s32 %x, %x, %i; bra loop;
      done: shfl.sync.bfly.b32 %x|%q, %x, 1, 31, -1;)");
  for (int t = 0; t < kLanes; ++t) EXPECT_EQ(ran.words[t], (t ^ 1) * ((t ^ 1) + 1) / 2);
}

TEST(PtxMachine, WarpsExchangeThroughSharedMemoryAtABarrier) {
  const std::string put = "mov.u32 %s, common; mad.lo.s32 %a, %t, 4, %s; st.shared.u32 [%a], %t;";
  const std::string get =
      "xor.b32 %a, %a, 128; ld.shared.u32 %x, [%a]; setp.eq.s32 %p, %x, 99; @%p ret;";
  const Ran ran(put + "bar.sync 0;" + get, 64);
  for (int t = 0; t < 64; ++t) EXPECT_EQ(ran.words[t], t ^ 32);
  EXPECT_THROW(Ran(put + get, 64), Fault);
}

TEST(PtxMachine, ABarrierTellsEveryWarpWhetherAnyThreadVoted) {
  const Ran ran(R"(setp.eq.s32 %p, %t, 40; barrier.red.or.pred %q, 0, %p; selp.s32 %x, 10, 0, %q;
      setp.eq.s32 %p, %t, 99; barrier.red.or.pred %q, 0, %p; @%q add.s32 %x, %x, 1;)",
                64);
  for (int t = 0; t < 64; ++t) EXPECT_EQ(ran.words[t], 10);
}

TEST(PtxMachine, CallsPassValuesBothWays) {
  const Ran ran(R"({ .param .b32 given; .param .b32 got; st.param.b32 [given+0], %t;
      call.uni (got), square, (given); ld.param.b32 %x, [got+0]; })",
                kLanes,
                R"(.func (.param .b32 out) square(.param .b32 in) {
      ld.param.b32 %v, [in]; mul.lo.s32 %v, %v, %v; st.param.b32 [out], %v; ret; })");
  EXPECT_EQ(ran.words[31], 961);
}

TEST(PtxMachine, ArithmeticHasItsDefinedEdges) {
  const auto value = [](const std::string& body) { return Ran(body).words[0]; };
  EXPECT_EQ(value("shr.s32 %x, -8, 40;"), -1);
  EXPECT_EQ(value("shr.u32 %x, -8, 28;"), 15);
  EXPECT_EQ(value("shl.b32 %x, 1, 32;"), 0);
  EXPECT_EQ(value("mul.hi.s32 %x, -2, 3;"), -1);
  EXPECT_EQ(value("mul.hi.u32 %x, -2, 3;"), 2);
  EXPECT_EQ(value("rem.s32 %x, -7, 2;"), -1);
  EXPECT_EQ(value("prmt.b32 %x, 0x11228844, 0x55, 0x4930;"), 0x55ff1144);
  EXPECT_EQ(value("cvt.rzi.s32.f64 %x, 0d7FF0000000000000;"), 0x7fffffff);
  EXPECT_EQ(value("setp.ne.f64 %p, 0d7FF8000000000000, 0; selp.u32 %x, 1, 2, %p;"), 2);
  EXPECT_EQ(value("setp.neu.f64 %p, 0d7FF8000000000000, 0; selp.u32 %x, 1, 2, %p;"), 1);
  EXPECT_EQ(value("sub.s32 %v, 40, %t; redux.sync.min.u32 %x, %v, -1;"), 9);
}

TEST(PtxMachine, CountsAsTheManualSays) {
  const Ran ran("st.local.f64 [frame], 0; add.rn.f64 %f, 0, 0; neg.f64 %f, %f; ld.u32 %v, [%all];");
  EXPECT_EQ(ran.sum(&Counts::instructions), 6);
  EXPECT_EQ(ran.sum(&Counts::fp64), 1);
  EXPECT_EQ(ran.sum(&Counts::local_sectors), 8);
  EXPECT_EQ(ran.sum(&Counts::global_sectors),
            1 + (std::bit_cast<std::uint64_t>(ran.words.data()) % 32 == 0 ? 4 : 5));
}

TEST(PtxMachine, NamesEachKindOfFault) {
  for (const auto& [body, fault] : std::initializer_list<std::pair<const char*, const char*>>{
           {"ld.u32 %x, [%own+2];", "misaligned"},
           {"ld.u32 %x, [%own+4];", "out of bounds"},
           {"ld.local.u32 %x, [frame+16];", "out of bounds"},
           {"ld.shared.u32 %x, [common+256];", "out of bounds"},
           {"setp.eq.s32 %p, %t, 0; @%p st.param.u64 [words], 0;", "constant memory"},
           {"st.u32 [%all], 1;", "two lanes"},
           {"ld.u32 %v, [%own]; setp.eq.s32 %p, %v, 0; @%p ret;", "decides a branch"},
           {"ld.local.u64 %v, [frame]; ld.u32 %x, [%v];", "decides an address"},
           {"setp.eq.s32 %p, %t, 0; @%p bar.warp.sync -1;", "some of the lanes"},
           {"setp.eq.s32 %p, %t, 0; cvta.local.u64 %v, 0; @%p st.u64 [%all], %v;",
            "local memory is shared"},
           {"tanh.approx.f32 %x, %t;", "tanh.approx.f32 is not known"},
           {"add.f64 %f, 0, 0;", "add.f64 is not known"},
           {"mov.u32 %x, %tid.y;", "%tid.y is not known"}}) {
    EXPECT_NE(fault_of(body).find(fault), std::string::npos) << body << ": " << fault_of(body);
  }
  EXPECT_EQ(fault_of("ld.u32 %v, [%own]; setp.eq.s32 %p, %v, 0; and.pred %p, %p, 0; @%p ret;"), "");
}

}  // namespace
}  // namespace ptx
