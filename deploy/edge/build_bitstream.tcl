# Builds the accelerator's block design and bitstream for the Ultra96-V2. It needs Avnet's board
# files, and has not been run in Vivado: docs/fpga-board.md says what has been checked.
#
#   vivado -mode batch -source deploy/edge/build_bitstream.tcl -tclargs OUTPUT_FOLDER [MHZ]
#
# It leaves hikonv.bit.bin and the timing and utilization reports in the folder, and gives no
# bitstream if timing is not met.

if {$argc < 1 || $argc > 2} {
  error "usage: vivado -mode batch -source build_bitstream.tcl -tclargs OUTPUT_FOLDER \[MHZ\]"
}
set output [file normalize [lindex $argv 0]]
set clock_mhz [expr {$argc == 2 ? [lindex $argv 1] : 250}]
set rtl [file normalize [file join [file dirname [info script]] .. .. fpga_driver rtl]]
set part xczu3eg-sbva484-1-i
set register_address 0xA0000000

proc add_ip {name instance} {
  set versions [lsort -dictionary [get_ipdefs -filter "NAME == $name"]]
  return [create_bd_cell -type ip -vlnv [lindex $versions end] $instance]
}

# A block design takes SystemVerilog only as packaged IP.
proc package_accelerator {rtl part folder} {
  create_project -force package $folder/project -part $part
  add_files [glob -directory $rtl *.sv]
  set_property top hikonv_accelerator [current_fileset]
  update_compile_order -fileset sources_1
  ipx::package_project -root_dir $folder/ip -vendor hikonv -library hikonv -import_files
  set core [ipx::current_core]
  foreach bus {s_axi m_axi} {
    ipx::associate_bus_interfaces -busif $bus -clock aclk $core
  }
  ipx::create_xgui_files $core
  ipx::update_checksums $core
  ipx::save_core $core
  close_project
}

proc create_block_design {clock_mhz register_address} {
  create_bd_design system
  set ps [add_ip zynq_ultra_ps_e ps]
  apply_bd_automation -rule xilinx.com:bd_rule:zynq_ultra_ps_e -config {apply_board_preset 1} $ps
  # GP0 is HPM0_FPD, and the slave GP2 is HP0.
  set_property -dict [list \
    CONFIG.PSU__USE__M_AXI_GP0 1 CONFIG.PSU__MAXIGP0__DATA_WIDTH 128 \
    CONFIG.PSU__USE__M_AXI_GP1 0 CONFIG.PSU__USE__M_AXI_GP2 0 \
    CONFIG.PSU__USE__S_AXI_GP2 1 CONFIG.PSU__SAXIGP2__DATA_WIDTH 128 \
    CONFIG.PSU__USE__IRQ0 1 \
    CONFIG.PSU__CRL_APB__PL0_REF_CTRL__SRCSEL IOPLL \
    CONFIG.PSU__CRL_APB__PL0_REF_CTRL__FREQMHZ $clock_mhz] $ps

  # The PLL's divisors may not give just what was asked for.
  set actual_mhz [get_property CONFIG.PSU__CRL_APB__PL0_REF_CTRL__ACT_FREQMHZ $ps]
  puts "The clock is $actual_mhz MHz; assigned-clock-rates in hikonv.dtso must agree."
  set_property CONFIG.CLOCK_KHZ [expr {round($actual_mhz * 1000)}] \
    [add_ip hikonv_accelerator accelerator]
  add_ip proc_sys_reset reset
  foreach name {register_bus memory_bus} {
    set_property -dict {CONFIG.NUM_SI 1 CONFIG.NUM_MI 1} [add_ip smartconnect $name]
  }

  foreach {master slave} {
    ps/M_AXI_HPM0_FPD    register_bus/S00_AXI
    register_bus/M00_AXI accelerator/s_axi
    accelerator/m_axi    memory_bus/S00_AXI
    memory_bus/M00_AXI   ps/S_AXI_HP0_FPD
  } {
    connect_bd_intf_net [get_bd_intf_pins $master] [get_bd_intf_pins $slave]
  }
  foreach {source sinks} {
    ps/pl_clk0 {
      ps/maxihpm0_fpd_aclk ps/saxihp0_fpd_aclk reset/slowest_sync_clk
      register_bus/aclk memory_bus/aclk accelerator/aclk
    }
    ps/pl_resetn0            reset/ext_reset_in
    reset/peripheral_aresetn {register_bus/aresetn memory_bus/aresetn accelerator/aresetn}
    accelerator/irq          ps/pl_ps_irq0
  } {
    foreach sink $sinks {
      connect_bd_net [get_bd_pins $source] [get_bd_pins $sink]
    }
  }

  assign_bd_address -offset $register_address -range 4K \
    -target_address_space [get_bd_addr_spaces ps/Data] [get_bd_addr_segs accelerator/s_axi/*]
  assign_bd_address -target_address_space [get_bd_addr_spaces accelerator/m_axi] \
    [get_bd_addr_segs ps/SAXIGP2/HP0_DDR_LOW]
  validate_bd_design
  save_bd_design
  add_files [make_wrapper -top -files [get_files system.bd]]
  set_property top system_wrapper [current_fileset]
}

proc implement {output} {
  set_property strategy Performance_ExplorePostRoutePhysOpt [get_runs impl_1]
  launch_runs impl_1 -to_step write_bitstream -jobs 4
  wait_on_run impl_1
  if {[get_property PROGRESS [get_runs impl_1]] ne "100%"} {
    error "implementation failed: see the logs under $output/project"
  }
  open_run impl_1
  report_utilization -file $output/utilization.txt
  report_timing_summary -file $output/timing.txt
  foreach check {setup hold} {
    set slack [get_property SLACK [get_timing_paths -$check]]
    if {$slack < 0} {
      error "$check timing fails by $slack ns: see $output/timing.txt, or pass a lower clock"
    }
  }
  write_bitstream -force $output/hikonv.bit
}

# Linux's FPGA manager takes the bitstream in bootgen's format.
proc convert_bitstream {output} {
  set image [open $output/hikonv.bif w]
  puts $image "all: { \[destination_device = pl\] $output/hikonv.bit }"
  close $image
  exec bootgen -arch zynqmp -image $output/hikonv.bif -process_bitstream bin -w
}

set boards [get_board_parts -quiet -latest_file_version *:ultra96v2:*]
if {[llength $boards] == 0} {
  error "Vivado has no Ultra96-V2 board files: install Avnet's from its board store"
}
file mkdir $output
package_accelerator $rtl $part $output/accelerator
create_project -force hikonv $output/project -part $part
set_property board_part [lindex $boards end] [current_project]
set_property ip_repo_paths $output/accelerator/ip [current_project]
update_ip_catalog
create_block_design $clock_mhz $register_address
implement $output
convert_bitstream $output
