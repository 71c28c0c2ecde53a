#!/usr/bin/env bash
# Builds the design in this script's folder with Vivado and Vitis. `pdit generate` puts it there
# as build.sh.
set -euo pipefail

usage() {
    cat <<'USAGE'
usage: build.sh hw|hw_emu [XCLBIN]

  hw      a bitstream for the card; this takes hours
  hw_emu  a model for Vitis's hardware emulation
  XCLBIN  where the result goes, with its manifest as XCLBIN.json
          (default: bitstreams/pdit.TARGET.xclbin in this folder)

link.cfg sets the platform, the clock and the compute units. Logs and reports go to
vitis_build/TARGET in this folder, which each build starts afresh.
USAGE
}

fail() {
    echo "build.sh: $*" >&2
    exit 1
}

# Every value of a key of link.cfg.
settings() {
    sed -n "s/^[[:space:]]*$1[[:space:]]*=[[:space:]]*\([^[:space:]#]*\).*/\1/p" link.cfg
}

setting() {
    settings "$1" | tail -n 1
}

# Writes the manifest of the xclbin $1: the design's, with the target and the xclbin's hash.
write_manifest() {
    local sha256
    sha256=$(sha256sum <"$1" | cut -d ' ' -f 1)
    sed "1a\\  \"built\": { \"target\": \"$target\", \"sha256\": \"$sha256\" }," \
        "$work/manifest.json" >"$1.json"
}

# Vitis lowers a clock that misses timing, and still succeeds. ap_clk is the clock of type DATA.
check_clock() {
    local achieved
    xclbinutil --dump-section "CLOCK_FREQ_TOPOLOGY:JSON:$work/clocks.json" --input "$linked" ||
        fail "xclbinutil cannot read the clocks of $PWD/$linked"
    achieved=$(tr -d ' \t\r\n"' <"$work/clocks.json" | grep -o '{[^{}]*m_type:DATA[^{}]*}' |
        sed -n '1s/.*m_freq_Mhz:\([0-9][0-9]*\).*/\1/p') || true
    [[ -n $achieved ]] || fail "$PWD/$linked names no kernel clock, so its timing is unknown"
    ((achieved >= clock)) || fail "the design missed timing: Vitis lowered the clock from $clock" \
        "to $achieved MHz. Generate it again with --clock $achieved, or make it smaller. The" \
        "xclbin runs correctly at $achieved MHz, and is kept as $PWD/$linked"
}

case ${1-} in
-h | --help) usage && exit 0 ;;
hw | hw_emu) (($# <= 2)) || { usage >&2 && exit 2; } ;;
*) usage >&2 && exit 2 ;;
esac
target=$1
folder=$(dirname "$(realpath "$0")")
output=$(realpath -m -- "${2:-$folder/bitstreams/pdit.$target.xclbin}")
cd "$folder"

# Whatever can fail is tried now, not after hours of routing.
[[ -f manifest.json && -f link.cfg ]] ||
    fail "$folder holds no design; run the build.sh that \`pdit generate -o DIR\` writes"
tools=(vivado v++ xclbinutil)
[[ $target == hw ]] || tools=(vivado v++ emconfigutil)
for tool in "${tools[@]}"; do
    command -v "$tool" >/dev/null ||
        fail "$tool is not on PATH; source Vitis's settings64.sh and XRT's setup.sh"
done
platform=$(setting platform)
[[ -n $platform ]] || fail "link.cfg needs a line platform=NAME"
[[ $(setting kernel_frequency) =~ ^(0:)?([1-9][0-9]*)(\|.*)?$ ]] ||
    fail "link.cfg needs a line kernel_frequency=0:MHZ, with a whole number of MHz"
clock=${BASH_REMATCH[2]}
mapfile -t kernels < <(settings nk | cut -d : -f 1)
((${#kernels[@]})) || fail "link.cfg needs a line nk=KERNEL:UNITS"
[[ ! -d $output ]] || fail "$output is a folder; name the xclbin itself"
destination=$(dirname "$output")
{ mkdir -p "$destination" && [[ -w $destination ]]; } || fail "cannot write in $destination"

work=vitis_build/$target
linked=$work/pdit_kernel.xclbin
rm -rf "$work"
mkdir -p "$work"
# The folder may be generated again while the link runs.
cp manifest.json "$work/manifest.json"

objects=()
for kernel in "${kernels[@]}"; do
    log=$work/$kernel.package.log
    vivado -mode batch -nojournal -log "$log" -source package_kernel.tcl -tclargs "$work" "$kernel" ||
        fail "Vivado cannot package the kernel; see $PWD/$log"
    objects+=("$work/$kernel.xo")
done
v++ --link --target "$target" --config link.cfg --temp_dir "$work/temp" --log_dir "$work/logs" \
    --report_dir "$work/reports" --output "$linked" "${objects[@]}" ||
    fail "v++ cannot link the kernel for $platform; see $PWD/$work/logs"
[[ -s $linked ]] || fail "v++ wrote no xclbin; see $PWD/$work/logs"
write_manifest "$linked"

if [[ $target == hw ]]; then
    check_clock
else
    emconfigutil --platform "$platform" --od "$destination" ||
        fail "emconfigutil cannot describe $platform"
fi

for suffix in "" .json; do
    cp "$linked$suffix" "$output$suffix.part"
done
for suffix in "" .json; do
    mv "$output$suffix.part" "$output$suffix"
done
echo "Built $output. Run it with: --backend xrt --xclbin $output"
[[ $target == hw ]] || echo "First: export XCL_EMULATION_MODE=hw_emu EMCONFIG_PATH=$destination"
