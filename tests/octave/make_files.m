% Writes the files of this folder, which were made with Octave 7.3: octave make_files.m
save_header_format_string("# Created by Octave");
extent = int32([2 1]);
lambdas = 1:2:5;
sensors = single([0.5 0; 1.5 0; 1 0; 0.25 0]);
sensor_width = 0.1;
F = reshape(1:24, 3, 2, 4) / 7;
F(2, 1, 3) = NA;
dF = -F;
p_background = sparse([2 5], [1 3], [4 9], 5, 3);
p_true = reshape(1:15, 5, 3) > 7;

% What else lies in a workspace, and must be passed over.
comment = sprintf("two lines\n# name: F\n# type: scalar\n1\n");
gain = @(x) x * sensor_width;
options = struct("noise", 0.5, "extent_unit", "cm");
runs = struct("F", {1, 2}, "label", {"a", "b"});
bag = {1, "text", {[], eye(2)}, zeros(0, 3), 1:0, ["ab"; "cd"], ""};
f0 = 100e6;
save("text.mat");
save("-v7", "v7.mat", "extent", "lambdas", "sensors", "sensor_width", "F", "dF", "p_*", "bag");

survey = struct("extent", extent, "lambdas", lambdas + 1i, "sensors", sensors);
survey.sensor_width = sensor_width;
for j = 1:3
  survey.F{j} = squeeze(F(j, :, :)) * (1 + 2i);
  survey.dF{j} = sparse(squeeze(dF(j, :, :)) * 1i);
end
save("struct_text.mat", "survey", "options", "p_true");
save("-v7", "struct_v7.mat", "survey", "options", "p_true");

save("-binary", "binary.mat", "extent");
save("-hdf5", "hdf5.mat", "extent");
save("-zip", "zip.mat", "extent");
save("-ascii", "ascii.mat", "sensor_width");
