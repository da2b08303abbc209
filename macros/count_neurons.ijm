// Traces every open image, and logs how many neurons each has.
// Open this file in Fiji and press Run.
folder = getDirectory("Choose a folder for the results");
titles = getList("image.titles");
for (i = 0; i < titles.length; i++) {
    title = titles[i];
    // With &, a variable's text arrives as it is, whatever spaces or brackets it holds.
    run("Trace Neurons", "image=&title output=&folder somas=detect");
    print(title + ": " + Table.size("FijiSoma Neurons") + " neurons");
}
