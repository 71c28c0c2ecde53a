# The pins of the @BOARD@. Vivado derives the core's clock from the oscillator and the MMCM.
set_property -dict {PACKAGE_PIN @CLOCK_PIN@ IOSTANDARD @IO_STANDARD@} [get_ports oscillator]
set_property -dict {PACKAGE_PIN @TX_PIN@ IOSTANDARD @IO_STANDARD@} [get_ports tx]
set_property -dict {PACKAGE_PIN @RX_PIN@ IOSTANDARD @IO_STANDARD@} [get_ports rx]
create_clock -name oscillator -period @OSCILLATOR_NS@ [get_ports oscillator]

# The UART has no clock in common with the host.
set_false_path -from [get_ports rx]
set_false_path -to [get_ports tx]
