# Runs a script as Vivado would, with commands that record their calls and check their flags:
# tclsh vivado.tcl SCRIPT ARGUMENTS
#
# The commands and flags are those of AMD's examples (rtl_vadd in Vitis_Accel_Examples, the DPU
# kernel in Vitis-AI) and of UG1393's page on package_xo. Any other is an error.

namespace eval ipx {}

# Defines a command with its switches, its options that take a value, and how many operands it
# needs. `body` sees them as `given` and `operands`. It returns its last operand unless `body` does.
proc vendor {name switches options least {body {}}} {
    proc ::$name args [string map [list @name $name @switches $switches @options $options \
        @least $least @body $body] {
        set record [open $::env(RECORD) a]
        puts $record "  @name $args"
        close $record
        set operands {}
        while {[llength $args]} {
            set args [lassign $args word]
            if {$word in {@options}} {
                set args [lassign $args given($word)]
            } elseif {![string match -* $word]} {
                lappend operands $word
            } elseif {$word ni {@switches}} {
                error "@name has no flag $word"
            }
        }
        if {[llength $operands] < @least} { error "@name needs @least operands" }
        @body
        return [lindex $operands end]
    }]
}

proc need {path} {
    if {![file exists $path]} { error "$path does not exist" }
}

proc text_of {path} {
    set file [open $path]
    try { return [read $file] } finally { close $file }
}

set sources {}
vendor create_project -force -part 2
vendor add_files -norecurse -fileset 1 {
    foreach path [lindex $operands 0] { append ::sources [text_of $path] }
}
vendor get_files {} {} 1 { need [lindex $operands 0] }
vendor current_fileset {} {} 0 { return sources_1 }
vendor update_compile_order {} -fileset 0
vendor set_property {} {} 3 {
    lassign $operands property value
    set ::properties($property) $value
    if {$property eq "top" && ![string match "*module $value (*" $::sources]} {
        error "there is no module $value"
    }
}
vendor ipx::package_project -import_files {-root_dir -vendor -library -taxonomy -set_current} 0 {
    file mkdir $given(-root_dir)
    close [open $given(-root_dir)/component.xml w]
    set ::vendor_and_library $given(-vendor):$given(-library)
}
vendor ipx::unload_core {} {} 1 { need [lindex $operands 0] }
vendor ipx::edit_ip_in_project {} {-upgrade -name -directory} 1 { need [lindex $operands 0] }
vendor ipx::current_core {} {} 0 { return core }
vendor ipx::associate_bus_interfaces {} {-busif -clock} 1 {
    foreach port [list $given(-busif)_awvalid $given(-clock)] {
        if {![string match "*put wire $port,*" $::sources]} { error "there is no port $port" }
    }
}
vendor ipx::add_memory_map -quiet {} 2 { return map }
vendor ipx::add_address_block -quiet {} 2 { return block }
vendor ipx::add_register -quiet {} 2 { return [lindex $operands 0] }
vendor ipx::add_register_parameter -quiet {} 2 { return [join $operands /] }
vendor ipx::get_bus_interfaces {} -of_objects 1
vendor ipx::create_xgui_files {} {} 1
vendor ipx::update_checksums {} {} 1
vendor ipx::check_integrity -kernel {} 1 {
    if {![info exists ::properties(xpm_libraries)]} { error "xpm_libraries is not set" }
}
vendor ipx::save_core {} {} 1 { set ::saved 1 }
vendor close_project -delete {} 0
vendor package_xo -force {-xo_path -kernel_name -ip_directory -kernel_xml -ctrl_protocol} 0 {
    need $given(-ip_directory)/component.xml
    if {![info exists ::saved]} { error "the core was never saved" }
    set vlnv $::vendor_and_library:$given(-kernel_name):1.0
    if {![string match "*vlnv=\"$vlnv\"*" [text_of $given(-kernel_xml)]]} {
        error "kernel.xml does not describe $vlnv"
    }
    close [open $given(-xo_path) w]
}

# The non-project flow of UG892. $SLACK is the slack of the worst path.
vendor read_verilog {} {} 1 {
    foreach path [lindex $operands 0] { append ::sources [text_of $path] }
}
vendor read_xdc {} {} 1 { need [lindex $operands 0] }
vendor synth_design {} {-top -part} 0 {
    if {![string match "*module $given(-top) (*" $::sources]} { error "there is no $given(-top)" }
}
foreach step {opt_design place_design phys_opt_design route_design} { vendor $step {} {} 0 }
foreach report {report_utilization report_timing_summary} { vendor $report {} -file 0 }
vendor get_timing_paths {-setup -hold} -max_paths 0 { return path }
vendor get_property {} {} 2 { return $::env([lindex $operands 0]) }
vendor write_bitstream -force {} 1 {
    set file [open [lindex $operands 0] w]
    puts $file "no bitstream"
    close $file
}

set argv [lassign $argv script]
set argc [llength $argv]
source $script
