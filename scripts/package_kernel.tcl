# Packages one kernel of the generated Verilog for Vitis. build.sh runs it, in the generated folder:
#
#     vivado -mode batch -source package_kernel.tcl -tclargs WORK_FOLDER KERNEL
#
# It writes WORK_FOLDER/KERNEL.xo. design.tcl names the files, the ports and the registers.

if {$argc != 2} {
    error "usage: vivado -mode batch -source package_kernel.tcl -tclargs WORK_FOLDER KERNEL"
}
set work [file normalize [lindex $argv 0]]
set kernel [lindex $argv 1]
source design.tcl
set kernel_xml [file normalize [dict get $kernels $kernel xml]]
set ip_folder [file join $work $kernel ip]

create_project -force -part $part kernel_package [file join $work $kernel project]
add_files -norecurse [dict get $kernels $kernel verilog]
add_files -norecurse -fileset constrs_1 kernel_ooc.xdc
set_property used_in {synthesis implementation out_of_context} [get_files kernel_ooc.xdc]
set_property top $kernel [current_fileset]
update_compile_order -fileset sources_1

# Vivado infers the clock, the reset, the interrupt and both buses from the ports' names.
ipx::package_project -root_dir $ip_folder -vendor $vendor -library $library -taxonomy /KernelIP \
    -import_files -set_current false
set component [file join $ip_folder component.xml]
ipx::unload_core $component
ipx::edit_ip_in_project -upgrade true -name kernel_edit -directory $ip_folder $component
set core [ipx::current_core]
foreach port [list $control_port $memory_port] {
    ipx::associate_bus_interfaces -busif $port -clock ap_clk $core
}

# -quiet, because Vivado may have inferred the map and the block already.
set map [ipx::add_memory_map -quiet $control_port $core]
set block [ipx::add_address_block -quiet reg0 $map]
foreach {name offset bits bus} $registers {
    set register [ipx::add_register $name $block]
    set_property address_offset $offset $register
    set_property size $bits $register
    if {$bus ne ""} {
        set_property value $bus [ipx::add_register_parameter ASSOCIATED_BUSIF $register]
    }
}
set_property slave_memory_map_ref $control_port [ipx::get_bus_interfaces $control_port -of_objects $core]

# The kernel uses no XPM, but the kernel integrity check can fail where this is unset.
set_property xpm_libraries {XPM_CDC XPM_MEMORY XPM_FIFO} $core
set_property sdx_kernel true $core
set_property sdx_kernel_type rtl $core
set_property vitis_drc {ctrl_protocol ap_ctrl_hs} $core
set_property supported_families {} $core
set_property auto_family_support_level level_2 $core
ipx::create_xgui_files $core
ipx::update_checksums $core
ipx::check_integrity -kernel $core
ipx::save_core $core
close_project -delete

# kernel.xml declares the control protocol, so -ctrl_protocol is left out.
package_xo -force -xo_path [file join $work $kernel.xo] -kernel_name $kernel \
    -ip_directory $ip_folder -kernel_xml $kernel_xml
