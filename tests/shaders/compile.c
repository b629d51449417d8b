// Makes a compute pipeline of each SPIR-V file on the first Vulkan device, and runs nothing. Mesa's AMD driver can be told
// to pose as a chip that is not there, and to print what it compiled.
#include <stdio.h>
#include <stdlib.h>
#include <vulkan/vulkan.h>

// The most that a shader may have. Here all are storage buffers.
enum { MOST_BINDINGS = 8, MOST_WORDS = 1 << 20 };

static void require(int holds, const char *what) {
    if (!holds) {
        fprintf(stderr, "cannot %s\n", what);
        exit(1);
    }
}

static VkDevice open_device(void) {
    VkApplicationInfo application = {.sType = VK_STRUCTURE_TYPE_APPLICATION_INFO, .apiVersion = VK_API_VERSION_1_2};
    VkInstanceCreateInfo wanted = {.sType = VK_STRUCTURE_TYPE_INSTANCE_CREATE_INFO, .pApplicationInfo = &application};
    VkInstance instance;
    require(vkCreateInstance(&wanted, NULL, &instance) == VK_SUCCESS, "start Vulkan");
    VkPhysicalDevice chip;
    uint32_t chips = 1;
    require(vkEnumeratePhysicalDevices(instance, &chips, &chip) >= VK_SUCCESS && chips == 1, "find a device");

    float priority = 1;
    VkDeviceQueueCreateInfo queue = {
        .sType = VK_STRUCTURE_TYPE_DEVICE_QUEUE_CREATE_INFO, .queueCount = 1, .pQueuePriorities = &priority};
    // wgpu asks for this too, and it costs instructions.
    VkPhysicalDeviceFeatures features = {.robustBufferAccess = VK_TRUE};
    VkDeviceCreateInfo description = {.sType = VK_STRUCTURE_TYPE_DEVICE_CREATE_INFO, .queueCreateInfoCount = 1,
                                      .pQueueCreateInfos = &queue, .pEnabledFeatures = &features};
    VkDevice device;
    require(vkCreateDevice(chip, &description, NULL, &device) == VK_SUCCESS, "open the device");
    return device;
}

static VkPipelineLayout storage_layout(VkDevice device) {
    VkDescriptorSetLayoutBinding buffers[MOST_BINDINGS] = {0};
    for (uint32_t slot = 0; slot < MOST_BINDINGS; slot++) {
        buffers[slot].binding = slot;
        buffers[slot].descriptorType = VK_DESCRIPTOR_TYPE_STORAGE_BUFFER;
        buffers[slot].descriptorCount = 1;
        buffers[slot].stageFlags = VK_SHADER_STAGE_COMPUTE_BIT;
    }
    VkDescriptorSetLayoutCreateInfo group = {
        .sType = VK_STRUCTURE_TYPE_DESCRIPTOR_SET_LAYOUT_CREATE_INFO, .bindingCount = MOST_BINDINGS, .pBindings = buffers};
    VkDescriptorSetLayout set;
    require(vkCreateDescriptorSetLayout(device, &group, NULL, &set) == VK_SUCCESS, "describe the bindings");
    VkPipelineLayoutCreateInfo sets = {
        .sType = VK_STRUCTURE_TYPE_PIPELINE_LAYOUT_CREATE_INFO, .setLayoutCount = 1, .pSetLayouts = &set};
    VkPipelineLayout layout;
    require(vkCreatePipelineLayout(device, &sets, NULL, &layout) == VK_SUCCESS, "lay out a pipeline");
    return layout;
}

static void compile(VkDevice device, VkPipelineLayout layout, const char *path) {
    static uint32_t words[MOST_WORDS];
    FILE *file = fopen(path, "rb");
    require(file != NULL, "read a shader");
    VkShaderModuleCreateInfo source = {.sType = VK_STRUCTURE_TYPE_SHADER_MODULE_CREATE_INFO,
                                       .codeSize = fread(words, 1, sizeof words, file), .pCode = words};
    fclose(file);
    VkComputePipelineCreateInfo wanted = {
        .sType = VK_STRUCTURE_TYPE_COMPUTE_PIPELINE_CREATE_INFO,
        .stage = {.sType = VK_STRUCTURE_TYPE_PIPELINE_SHADER_STAGE_CREATE_INFO, .stage = VK_SHADER_STAGE_COMPUTE_BIT, .pName = "main"},
        .layout = layout};
    require(vkCreateShaderModule(device, &source, NULL, &wanted.stage.module) == VK_SUCCESS, "load a shader");
    VkPipeline pipeline;
    require(vkCreateComputePipelines(device, VK_NULL_HANDLE, 1, &wanted, NULL, &pipeline) == VK_SUCCESS, "compile a shader");
}

int main(int count, char **paths) {
    VkDevice device = open_device();
    VkPipelineLayout layout = storage_layout(device);
    for (int nth = 1; nth < count; nth++) {
        fprintf(stderr, "File: %s\n", paths[nth]);
        compile(device, layout, paths[nth]);
    }
}
