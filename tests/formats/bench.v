// A host that reads an LH28F016SC's identifier. PULSE is the time that WE# is low, in ns.
`timescale 1ns / 1ps

module flash(input ce_n, input oe_n, input we_n, input [20:0] addr, inout [7:0] dq);
  reg identify = 0;
  wire [7:0] value = !identify ? 8'hFF : addr[0] ? 8'hAA : 8'h89;
  assign #(20, 20, 5) dq = !ce_n && !oe_n ? value : 8'hzz;
  always @(posedge we_n) if (!ce_n) identify <= dq == 8'h90;
endmodule

module bench;
  parameter PULSE = 100;
  reg ce_n = 1, oe_n = 1, we_n = 1;
  reg [20:0] addr;
  reg [7:0] drive = 8'hzz;
  wire [7:0] dq = drive;
  flash chip(ce_n, oe_n, we_n, addr, dq);

  task put(input [7:0] command);
    begin
      addr = 0;
      drive = command;
      #20 ce_n = 0;
      #100 we_n = 0;
      #PULSE we_n = 1;
      #30 ce_n = 1;
      drive = 8'hzz;
      #100;
    end
  endtask

  task get(input [20:0] address);
    begin
      addr = address;
      #20 ce_n = 0;
      #20 oe_n = 0;
      #200 oe_n = 1;
      #20 ce_n = 1;
      #100;
    end
  endtask

  initial begin
    $dumpfile("dump");
    $dumpvars(0, bench);
    #100 put(8'h90);
    get(0);
    get(1);
    put(8'hFF);
    get(21'h12345);
    $finish;
  end
endmodule
