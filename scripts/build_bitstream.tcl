# Builds the design with Vivado. build.sh runs it, in the generated folder:
#
#     vivado -mode batch -source build.tcl -tclargs WORK_FOLDER
#
# It writes WORK_FOLDER/pdit.bit, unless the design misses timing.

set work [lindex $argv 0]
read_verilog {@VERILOG@}
read_xdc pins.xdc
synth_design -top pdit_top -part @PART@
opt_design
place_design
phys_opt_design
route_design
report_utilization -file [file join $work utilization.txt]
report_timing_summary -file [file join $work timing.txt]

# Vivado only warns of missed timing.
foreach check {setup hold} {
    set slack [get_property SLACK [get_timing_paths -$check -max_paths 1]]
    if {$slack eq "" || $slack < 0} {
        error "the design missed timing: its worst $check slack is $slack ns"
    }
}
write_bitstream -force [file join $work pdit.bit]
